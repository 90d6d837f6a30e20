#include "coulomb/packing.hpp"

#include <algorithm>

#include "core/parallel.hpp"
#include "coulomb/checks.hpp"

namespace tercet::coulomb {
namespace {

// Where the element of functions (row, column) is: at origin + row * stride + column.
struct Window {
  Index origin, stride;
};

// One of the two places of a block in a matrix.
struct Half {
  Index block;
  bool mirrored;
};

// Calls visit(place in the packed values, place in the window, factor).
template <class Visit>
void for_each_element(const Packing& packing, Half half, Window window, Visit visit) {
  const core::PairBlock& block = packing.list.blocks[half.block];
  const core::Segment &a = packing.basis.segments[block.a], &b = packing.basis.segments[block.b];
  const int na = core::ncomponents(a.l, packing.basis.cartesian);
  const int nb = core::ncomponents(b.l, packing.basis.cartesian);
  const Index a_stride = half.mirrored ? 1 : window.stride;
  const Index b_stride = half.mirrored ? window.stride : 1;
  const double factor = block.a == block.b ? 0.5 : 1;
  Index value = block.first_value;
  for (const Index first_a : a.functions) {
    for (const Index first_b : b.functions) {
      for (Index i = first_a; i < first_a + na; ++i) {
        for (Index j = first_b; j < first_b + nb; ++j) {
          visit(value++, window.origin + i * a_stride + j * b_stride, factor);
        }
      }
    }
  }
}

template <class Visit>
void for_whole_matrix(const Packing& packing, const Progress& progress, Visit visit) {
  const core::PairList& list = packing.list;
  const Window whole{0, packing.basis.offsets.back()};
  core::parallel_for(list.n_chunks(), packing.threads, progress, [&](Index chunk, core::Worker&) {
    for (Index k = list.first_of_chunk[chunk]; k < list.first_of_chunk[chunk + 1]; ++k) {
      for (const bool mirrored : {false, true}) {
        for_each_element(packing, {k, mirrored}, whole, visit);
      }
    }
  });
}

// Calls visit(tile, its window, its number of elements, the halves in it), row by row.
template <class Visit>
void for_each_tile(const Packing& packing, std::span<const Index> boundaries,
                   const Progress& progress, Visit visit) {
  const core::BasisData& basis = packing.basis;
  const Index n = std::ssize(boundaries) - 1;
  const auto tile_of = [&](Half half) {
    const core::PairBlock& block = packing.list.blocks[half.block];
    const auto band = [&](int segment) {
      return std::ranges::upper_bound(boundaries, basis.segments[segment].shell) -
             boundaries.begin() - 1;
    };
    return half.mirrored ? band(block.b) * n + band(block.a) : band(block.a) * n + band(block.b);
  };
  std::vector<std::pair<Index, Half>> halves;
  for (Index k = 0; k < std::ssize(packing.list.blocks); ++k) {
    for (const Half half : {Half{k, false}, Half{k, true}})
      halves.emplace_back(tile_of(half), half);
  }
  std::ranges::stable_sort(halves, {}, &std::pair<Index, Half>::first);

  auto next = halves.begin();
  core::parallel_for(n * n, 1, progress, [&](Index t, core::Worker&) {
    const Tile tile{{boundaries[t / n], boundaries[t / n + 1]},
                    {boundaries[t % n], boundaries[t % n + 1]}};
    const Index stride = basis.n_functions(tile.columns);
    const Index origin =
        -basis.offsets[tile.rows.first] * stride - basis.offsets[tile.columns.first];
    const auto first = next;
    while (next != halves.end() && next->first == t) ++next;
    visit(tile, Window{origin, stride}, basis.n_functions(tile.rows) * stride,
          std::span(first, next));
  });
}

}  // namespace

void Packing::pack(const double* matrix, double* packed, const Progress& progress) const {
  for_whole_matrix(*this, progress, [=](Index value, Index place, double factor) {
    packed[value] += factor * matrix[place];
  });
}

void Packing::unpack(const double* packed, double* matrix, const Progress& progress) const {
  for_whole_matrix(*this, progress, [=](Index value, Index place, double factor) {
    matrix[place] += factor * packed[value];
  });
}

void Packing::pack_tiles(std::span<const Index> boundaries, const CoulombCallbacks& callbacks,
                         double* packed, const Progress& progress) const {
  std::vector<double> values;
  const auto take = [&](const Tile& tile, Window window, Index size, auto halves) {
    if (halves.empty()) return;
    values.assign(size, 0);
    callbacks.density(tile, values);
    check_values(values, "the density");
    for (const auto& entry : halves) {
      for_each_element(*this, entry.second, window, [&](Index value, Index place, double factor) {
        packed[value] += factor * values[place];
      });
    }
  };
  for_each_tile(*this, boundaries, progress, take);
}

void Packing::unpack_tiles(const double* packed, std::span<const Index> boundaries,
                           const CoulombCallbacks& callbacks, const Progress& progress) const {
  std::vector<double> values;
  const auto give = [&](const Tile& tile, Window window, Index size, auto halves) {
    values.assign(size, 0);
    for (const auto& entry : halves) {
      for_each_element(*this, entry.second, window, [&](Index value, Index place, double factor) {
        values[place] += factor * packed[value];
      });
    }
    callbacks.coulomb(tile, values);
  };
  for_each_tile(*this, boundaries, progress, give);
}

}  // namespace tercet::coulomb
