// Times the generated kernels of several plans against each other; plans.py builds and runs it.
//
// Compiled with TERCET_ISA set to a plan's name, this file is that plan's timer. Without, it is the
// program, which reads lines of "la lb lc" (lc = -1 for HRR) and prints nanoseconds for each plan.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <vector>

using Timer = double(int la, int lb, int lc);

#ifdef TERCET_ISA
#include "cpu/kernel.hpp"

namespace tercet::cpu::TERCET_ISA {

// For one vector, over about 100 microseconds; zero if the plan has no such kernel.
double time_kernel(int la, int lb, int lc) {
  constexpr int kPrimitives = 3, kVectors = 2;
  static std::vector<Vec> in(1 << 13, splat(0.5)), out(1 << 14), work(1 << 16);
  const BraPrimitive pair{{0.1, 0.2, 0.3}, 0.25, 0.5, 1, 0};
  const BraPrimitive pairs[kPrimitives] = {pair, pair, pair};
  const auto vrr = vrr_kernel(la, lb, std::max(lc, 0)).run;
  const auto hrr = hrr_kernel(la, lb).run;
  if (lc < 0 ? !hrr : !vrr) return 0;
  const auto run = [&] {
    if (lc < 0) {
      hrr({{0.1, 0.2, 0.3},
           false,
           kVectors,
           in.data(),
           out.data(),
           (2 * lb + 1) * kVectors,
           kVectors,
           work.data()});
    } else {
      vrr({pairs, kPrimitives, kVectors, in.data(), 0, out.data(), work.data()});
    }
  };
  using Clock = std::chrono::steady_clock;
  run();
  const auto start = Clock::now();
  std::chrono::duration<double, std::nano> taken{};
  int calls = 0;
  for (int more = 1; taken.count() < 1e5; calls += more, more *= 2) {
    for (int i = 0; i < more; ++i) run();
    taken = Clock::now() - start;
  }
  return taken.count() / calls / kVectors;
}

}  // namespace tercet::cpu::TERCET_ISA

#else
#include "plans.hpp"  // TERCET_PLANS(X)

#define TERCET_DECLARE(plan)    \
  namespace tercet::cpu::plan { \
  Timer time_kernel;            \
  }
#define TERCET_ADDRESS(plan) tercet::cpu::plan::time_kernel,
TERCET_PLANS(TERCET_DECLARE)

int main() {
  constexpr int kRounds = 25;
  const std::vector<Timer*> timers{TERCET_PLANS(TERCET_ADDRESS)};
  for (int la, lb, lc; std::scanf("%d %d %d", &la, &lb, &lc) == 3;) {
    // Plans take turns, and the median of each is kept, so that a slow moment favours none.
    std::vector<std::vector<double> > times(timers.size());
    for (int round = 0; round < kRounds; ++round) {
      for (std::size_t k = 0; k < timers.size(); ++k) times[k].push_back(timers[k](la, lb, lc));
    }
    for (std::vector<double>& all : times) {
      std::ranges::sort(all);
      std::printf("%.1f ", all[kRounds / 2]);
    }
    std::printf("\n");
  }
}
#endif
