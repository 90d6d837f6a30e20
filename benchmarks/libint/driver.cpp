// Times Libint for `tercet bench classes`.
//
//   about  prints Libint's version and its highest orbital l
//   peak   prints this core's multiply-adds a second
//   time   reads a request (request.hpp), and replies with every shell-set as Libint lays it out,
//          with C varying fastest among the shells
//   calls LIBRARY N
//          the same for Tercet's C interface in that library, with N shell-sets a call
#include <iostream>
#include <libint2.hpp>
#include <limits>
#include <string>
#include <vector>

#include "calls.hpp"
#include "peak.hpp"
#include "request.hpp"

namespace {

using libint2::Shell;
using libint2::ShellPair;
using Shells = std::vector<Shell>;

Shells shells_of(const std::vector<GivenShell>& list) {
  using Numbers = libint2::svector<double>;
  Shells shells;
  for (const auto& [l, center, exponents, coefficients] : list) {
    shells.push_back(Shell{Numbers(exponents.begin(), exponents.end()),
                           {{l, true, Numbers(coefficients.begin(), coefficients.end())}},
                           center});
  }
  return shells;
}

void time_class(const Request& request) {
  const Shells as = shells_of(request.a), bs = shells_of(request.b), cs = shells_of(request.c);
  constexpr auto coulomb = libint2::Operator::coulomb;
  constexpr auto three_centres = libint2::BraKet::xs_xx;
  const Shells samples{as[0], bs[0], cs[0]};
  libint2::Engine engine(coulomb, libint2::max_nprim(samples), libint2::max_l(samples), 0, 0.0);
  engine.set(three_centres);

  const double unscreened = std::numeric_limits<double>::lowest();
  const Shell& unit = Shell::unit();
  std::vector<ShellPair> ab, c1;
  for (const Shell& a : as) {
    for (const Shell& b : bs) ab.emplace_back(a, b, unscreened);
  }
  for (const Shell& c : cs) c1.emplace_back(c, unit, unscreened);

  const auto all_kets = [&](std::size_t pair, auto&& consume) {
    const Shell &a = as[pair / bs.size()], &b = bs[pair % bs.size()];
    for (std::size_t k = 0; k < cs.size(); ++k) {
      consume(engine.compute2<coulomb, three_centres, 0>(cs[k], unit, a, b, &c1[k], &ab[pair])[0]);
    }
  };

  const std::size_t words = as[0].size() * bs[0].size() * cs[0].size();
  std::vector<double> sets;
  for (std::size_t pair = 0; pair < ab.size(); ++pair) {
    all_kets(pair, [&](const double* set) { sets.insert(sets.end(), set, set + words); });
  }
  volatile double sink = 0;
  request.reply(
      [&](std::size_t pair) { all_kets(pair, [&](const double* set) { sink = set[0]; }); }, sets);
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string command = argc == 2 ? argv[1] : "";
  if (command == "about") {
    std::cout << LIBINT_VERSION << ' ' << LIBINT2_MAX_AM_default << '\n';
  } else if (command == "peak") {
    std::cout << fma_peak() << '\n';
  } else if (command == "time") {
    libint2::initialize();
    time_class(Request(std::cin));
  } else if (argc == 4 && std::string(argv[1]) == "calls") {
    time_calls(Request(std::cin), argv[2], std::stoi(argv[3]));
  } else {
    throw std::runtime_error("usage: tercet-libint about|peak|time|calls LIBRARY N");
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
