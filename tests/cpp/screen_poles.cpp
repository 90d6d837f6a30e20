// For each line "la lb alpha beta distance threshold", prints whether the screen for a unit point
// charge keeps the pair of two bare Cartesian primitives. It is built from the library's sources.
#include <iostream>

#include "core/bra_pairs.hpp"

int main() {
  using namespace tercet::core;
  std::vector<PrimitivePair> pairs;
  int la, lb;
  for (double alpha, beta, z, threshold; std::cin >> la >> lb >> alpha >> beta >> z >> threshold;) {
    const Segment a{la, {0, 0, 0}, 0, {alpha}, {1}, {0}, {1}};
    const Segment b{lb, {0, 0, z}, 1, {beta}, {1}, {0}, {1}};
    primitive_pairs(a, b, {threshold, {.pole = 1}}, pairs);
    std::cout << pairs.size() << '\n';
  }
}
