// What the timing commands read and write.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <iostream>
#include <limits>
#include <stdexcept>
#include <vector>

struct GivenShell {
  int l = 0;
  std::array<double, 3> center{};
  std::vector<double> exponents, coefficients;
};

// A time budget in seconds and three lists of shells. A list is a count and its shells; a shell is
// l, K, its centre, and K exponent-coefficient pairs.
struct Request {
  explicit Request(std::istream& in) {
    in >> budget;
    for (std::vector<GivenShell>* list : {&a, &b, &c}) {
      std::size_t count = 0;
      in >> count;
      while (in && list->size() < count) {
        GivenShell& shell = list->emplace_back();
        std::size_t primitives = 0;
        in >> shell.l >> primitives >> shell.center[0] >> shell.center[1] >> shell.center[2];
        while (in && shell.exponents.size() < primitives) {
          in >> shell.exponents.emplace_back() >> shell.coefficients.emplace_back();
        }
      }
    }
    if (!in || a.empty() || b.empty() || c.empty()) {
      throw std::runtime_error("expected a time budget and three lists of shells");
    }
  }

  // Times all_kets(pair) for one bra pair after another: each is the same work, and short timings
  // are the least disturbed. Writes raw doubles: the best seconds for one shell-set, then `sets`.
  template <class Work>
  void reply(const Work& all_kets, const std::vector<double>& sets) const {
    using Clock = std::chrono::steady_clock;
    double best = std::numeric_limits<double>::infinity(), spent = 0;
    for (std::size_t turn = 0; spent < budget; ++turn) {
      const auto start = Clock::now();
      all_kets(turn % (a.size() * b.size()));
      const std::chrono::duration<double> time = Clock::now() - start;
      spent += time.count();
      best = std::min(best, time.count() / static_cast<double>(c.size()));
    }
    std::cout.write(reinterpret_cast<const char*>(&best), sizeof best);
    std::cout.write(reinterpret_cast<const char*>(sets.data()),
                    static_cast<std::streamsize>(sets.size() * sizeof(double)));
  }

  double budget = 0;
  std::vector<GivenShell> a, b, c;
};
