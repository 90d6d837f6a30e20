// Matrix products whose rows lie scattered over a tile, with lanes along the tile's columns.
//
// BLAS would need the rows gathered first, at the speed of memory, and would then pack them again.
// Here they go straight into a panel in the first-level cache, and the next panel's rows are
// fetched while this one is multiplied.
#include "cpu/contraction_routines.hpp"
#include "cpu/isa/vector.hpp"

namespace tercet::cpu::TERCET_ISA {
namespace {

using Index = std::int64_t;

// A block of sums fills three quarters of the registers.
constexpr int kVectors = kLanes == 8 ? 4 : 3, kGroup = kLanes == 8 ? 6 : 4;
constexpr int kPanelWidth = kVectors * kLanes, kPanelRows = kLanes == 8 ? 96 : 192;
constexpr int kLine = 8;  // doubles in a cache line

TERCET_INLINE int at_most(Index count, int most) { return count < most ? int(count) : most; }

// The rows of the next panel when `left` remain, so that the last is not a short one.
TERCET_INLINE int panel_rows(Index left) {
  return int(left > 2 * kPanelRows ? kPanelRows : left > kPanelRows ? (left + 1) / 2 : left);
}

// Cache lines that are yet to be fetched.
struct Ahead {
  const double* lines[kPanelRows * (kPanelWidth / kLine + 2)];
  int next = 0, end = 0;

  template <class Rows>
  void list(const Rows& row, Index first, int rows, Index column, int width) {
    next = end = 0;
    for (int k = 0; k < rows; ++k) {
      const double* from = row(first + k) + column;
      for (int p = 0; p < width - 1; p += kLine) lines[end++] = from + p;
      lines[end++] = from + width - 1;
    }
  }
};

struct Panel {
  Vec words[kPanelRows * kVectors];
  Index first;  // of its rows, among all that are summed over
  int rows, width;

  template <int Vectors, class Rows>
  TERCET_INLINE void fill(const Rows& row, Index column) {
    const int last = width - (Vectors - 1) * kLanes;
    for (int k = 0; k < rows; ++k) {
      const double* from = row(first + k) + column;
      Vec* to = words + k * Vectors;
      for (int v = 0; v < Vectors - 1; ++v) to[v] = load(from + v * kLanes);
      to[Vectors - 1] = load_some(from + (Vectors - 1) * kLanes, last);
    }
  }
};

// Rows `first` to `first + Count` of the result, from one panel.
template <int Vectors, int Count, class Product>
[[gnu::noinline]] void multiply(const Product& product, const Panel& panel, Index first,
                                Index column, Ahead& ahead) {
  for (int n = 0; n < Count; ++n) {
    const double* to = product.target(first + n) + column;
    for (int p = 0; p < Vectors * kLanes; p += kLine) __builtin_prefetch(to + p, 1);
  }
  Vec sums[Count][Vectors] = {};
  const auto scalars = product.template scalars<Count>(first, panel.first);
  const auto add_row = [&](int k) __attribute__((always_inline)) {
#pragma GCC unroll 8
    for (int n = 0; n < Count; ++n) {
      const Vec scalar = splat(scalars(k, n));
#pragma GCC unroll 8
      for (int v = 0; v < Vectors; ++v) sums[n][v] += scalar * panel.words[k * Vectors + v];
    }
  };
  int k = product.idle_rows(first, panel), next = ahead.next;
  for (const int rows = panel.rows, end = ahead.end; k + 1 < rows; k += 2) {
    if (next < end) __builtin_prefetch(ahead.lines[next++], 0, 2);
    add_row(k);
    add_row(k + 1);
  }
  if (k < panel.rows) add_row(k);
  ahead.next = next;

  const bool adds = Product::kAdds || panel.first > 0;
  const int last = panel.width - (Vectors - 1) * kLanes;
#pragma GCC unroll 8
  for (int n = 0; n < Count; ++n) {
    double* to = product.target(first + n) + column;
    const double factor = product.factor(first + n);
#pragma GCC unroll 8
    for (int v = 0; v < Vectors; ++v) {
      const int lanes = v == Vectors - 1 ? last : kLanes;
      const Vec before = adds ? load_some(to + v * kLanes, lanes) : Vec{};
      store_some(to + v * kLanes, before + factor * sums[n][v], lanes);
    }
  }
}

// The rows from `first` on: in blocks of Count, and the rest in one smaller block.
template <int Vectors, int Count, class Product>
void multiply_from(const Product& product, const Panel& panel, Index first, Index column,
                   Ahead& ahead) {
  for (; first + Count <= product.targets(); first += Count) {
    multiply<Vectors, Count>(product, panel, first, column, ahead);
  }
  if constexpr (Count > 1) multiply_from<Vectors, Count - 1>(product, panel, first, column, ahead);
}

template <int Vectors, class Product>
void use_panel(const Product& product, Panel& panel, Index column, Ahead& ahead) {
  if constexpr (Vectors > 1) {
    if (panel.width <= (Vectors - 1) * kLanes) {
      return use_panel<Vectors - 1>(product, panel, column, ahead);
    }
  }
  panel.fill<Vectors>(product, column);
  multiply_from<Vectors, kGroup>(product, panel, 0, column, ahead);
}

// target(n)[P] = or += factor(n) times the sum over k of scalar(k, n) product(k)[P].
template <class Product>
void evaluate(const Product& product, const Product& next, Index width) {
  Panel panel;
  Ahead ahead;
  const Index terms = product.terms();
  for (Index column = 0; column < width; column += kPanelWidth) {
    panel.width = at_most(width - column, kPanelWidth);
    panel.first = 0;
    do {
      panel.rows = panel_rows(terms - panel.first);
      const Index after = panel.first + panel.rows, beyond = column + kPanelWidth;
      if (after < terms) {
        ahead.list(product, after, panel_rows(terms - after), column, panel.width);
      } else if (beyond < width) {
        ahead.list(product, 0, panel_rows(terms), beyond, at_most(width - beyond, kPanelWidth));
      } else {
        ahead.list(next, 0, panel_rows(next.terms()), 0, at_most(width, kPanelWidth));
      }
      use_panel<kVectors>(product, panel, column, ahead);
      panel.first = after;
    } while (panel.first < terms);
  }
}

struct Contracting {
  static constexpr bool kAdds = false;
  Partners partners;
  const double* tile;
  GroupedOrbitals orbitals;
  Index width;
  double* half;

  Index terms() const { return partners.count; }
  Index targets() const { return orbitals.depth; }
  const double* operator()(Index k) const { return tile + partners.places[k]; }
  double* target(Index i) const { return half + i * width; }
  double factor(Index) const { return 1; }
  // How many of the panel's first rows would be multiplied by zeros.
  int idle_rows(Index first, const Panel& panel) const {
    const Index *b = partners.functions + panel.first,
                least = orbitals.first_functions[first / kGroup];
    if (panel.rows == 0 || b[0] >= least) return 0;
    int low = 0, high = panel.rows;
    while (high - low > 1) {
      const int middle = (low + high) / 2;
      (b[middle] < least ? low : high) = middle;
    }
    return high;
  }
  template <int Count>
  auto scalars(Index first, Index term) const {
    return [group = orbitals.values + first * orbitals.functions, b = partners.functions + term](
               int k, int n) { return group[b[k] * kGroup + n]; };
  }
};

struct Expanding {
  static constexpr bool kAdds = true;
  Partners partners;
  Index whole;
  const double *half, *orbitals;
  Index depth, width;
  double* tile;

  Index terms() const { return depth; }
  Index targets() const { return partners.count; }
  const double* operator()(Index i) const { return half + i * width; }
  double* target(Index n) const { return tile + partners.places[n]; }
  double factor(Index n) const { return n < whole ? 1 : 0.5; }
  int idle_rows(Index, const Panel&) const { return 0; }
  template <int Count>
  auto scalars(Index first, Index term) const {
    const double* rows[Count];
    for (int n = 0; n < Count; ++n) {
      rows[n] = orbitals + partners.functions[first + n] * depth + term;
    }
    return [rows](int k, int n) { return rows[n][k]; };
  }
};

void contract(const Partners& partners, const Partners& next, const double* tile,
              const GroupedOrbitals& orbitals, Index width, double* half) {
  evaluate(Contracting{partners, tile, orbitals, width, half},
           Contracting{next, tile, orbitals, width, half}, width);
}

void expand(const Partners& partners, Index whole, const double* half, const double* orbitals,
            Index depth, Index width, double* tile) {
  evaluate(Expanding{partners, whole, half, orbitals, depth, width, tile}, Expanding{}, width);
}

}  // namespace

extern const ContractionRoutines kContractionRoutines{kGroup, contract, expand};

}  // namespace tercet::cpu::TERCET_ISA
