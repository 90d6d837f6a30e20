// Compares Divisor with the compiler's division where a rounded factor fails first: at the last
// multiples of n that an int holds. Prints the number of quotients that were right.
#include "cuda/divisor.hpp"

#include <climits>
#include <cstdio>
#include <initializer_list>

int main() {
  int right = 0;
  const auto check = [&](int n) {
    const int last = INT_MAX / n * n;
    for (const int i : {0, n - 1, n, last - 1, last, INT_MAX}) {
      right += tercet::cuda::Divisor(n).quotient(i) == i / n;
    }
  };
  for (int n = 1; n <= 10000; ++n) check(n);
  for (int bits = 1; bits <= 30; ++bits) {
    for (const int step : {-1, 0, 1}) check((1 << bits) + step);
  }
  check(INT_MAX);
  std::printf("%d\n", right);
}
