#include "cpu/contraction.hpp"

#include <algorithm>

#include "core/basis_data.hpp"
#include "core/checks.hpp"
#include "cpu/contraction_routines.hpp"
#include "cpu/isa.hpp"

namespace tercet::cpu {

#define TERCET_DECLARE(isa)                              \
  namespace isa {                                        \
  extern const ContractionRoutines kContractionRoutines; \
  }
TERCET_FOR_EACH_ISA(TERCET_DECLARE)

namespace {

const ContractionRoutines& active_routines() {
#define TERCET_ADDRESS(isa) &isa::kContractionRoutines,
  static constexpr const ContractionRoutines* all[] = {TERCET_FOR_EACH_ISA(TERCET_ADDRESS)};
  return *all[active_isa()];
}

// The columns in groups of `group`, each group a matrix in C order.
std::vector<double> grouped(Matrix<const double> matrix, Index group) {
  std::vector<double> result((matrix.columns + group - 1) / group * group * matrix.rows);
  for (Index first = 0; first < matrix.columns; first += group) {
    for (Index row = 0; row < matrix.rows; ++row) {
      std::copy_n(matrix.data + row * matrix.stride + first,
                  std::min(group, matrix.columns - first),
                  result.data() + first * matrix.rows + row * group);
    }
  }
  return result;
}

// For each group of columns, the first row in which it is not zero.
std::vector<Index> first_rows(const std::vector<double>& groups, Index rows, Index group) {
  std::vector<Index> found;
  for (auto first = groups.begin(); first != groups.end(); first += rows * group) {
    const auto nonzero = std::find_if(first, first + rows * group, [](double x) { return x != 0; });
    found.push_back((nonzero - first) / group);
  }
  return found;
}

}  // namespace

struct Contraction::Listed {
  explicit Listed(Index most) : functions(most), places(most) {}
  Partners partners() const { return {functions.data(), places.data(), count}; }

  std::vector<Index> functions, places;
  Index count = 0;
};

Contraction::Contraction(const Basis& basis, std::span<const Pair> pairs) : offsets_{0} {
  const core::BasisData& data = basis.data();
  for (Index shell = 0; shell < data.n_shells(); ++shell) {
    offsets_.push_back(offsets_.back() + data.n_functions(shell));
  }
  neighbours_.resize(data.n_shells());
  std::pair<Index, Index> before{-1, -1};
  for (const auto& [a, b] : pairs) {
    core::check_shell(data, a, "the orbital basis");
    core::check_shell(data, b, "the orbital basis");
    if (b > a || std::pair{a, b} <= before)
      throw InputError("the pairs must be sorted, with a >= b");
    before = {a, b};
    neighbours_[a].push_back({b, rows_});
    if (a != b) neighbours_[b].push_back({a, rows_});
    rows_ += data.n_functions(a) * data.n_functions(b);
  }
}

void Contraction::check(Index tile_rows, Index width, Matrix<const double> orbitals,
                        std::size_t half) const {
  if (tile_rows != rows_) throw InputError("the tile must have a row for each pair of functions");
  if (orbitals.rows != offsets_.back()) {
    throw InputError("the orbitals must have a row for each function");
  }
  core::check_size(half, core::checked_product(orbitals.rows * orbitals.columns, width),
                   "the half-transformed tile");
}

void Contraction::list(Index shell, Index a, Index last, Index stride, Listed& listed) const {
  const Index own = offsets_[shell + 1] - offsets_[shell], i = a - offsets_[shell];
  Index count = 0;
  for (const auto& [other, first_row] : neighbours_[shell]) {
    if (other > last) break;
    const Index first = offsets_[other], size = offsets_[other + 1] - first;
    for (Index j = 0; j < size; ++j, ++count) {
      listed.functions[count] = first + j;
      listed.places[count] = (first_row + (other <= shell ? i * size + j : j * own + i)) * stride;
    }
  }
  listed.count = count;
}

void Contraction::contract(Matrix<const double> tile, Matrix<const double> orbitals,
                           std::span<double> half) const {
  check(tile.rows, tile.columns, orbitals, half.size());
  if (half.empty()) return;
  const ContractionRoutines& routines = active_routines();
  const Index functions = orbitals.rows, depth = orbitals.columns, shells = std::ssize(neighbours_);
  const std::vector<double> groups = grouped(orbitals, routines.group);
  const std::vector<Index> firsts = first_rows(groups, functions, routines.group);
  const GroupedOrbitals by{groups.data(), firsts.data(), functions, depth};
  Listed current(functions), next(functions);
  list(0, 0, shells, tile.stride, next);
  for (Index a = 0, shell = 0; a < functions; ++a) {
    std::swap(current, next);
    shell += a + 1 == offsets_[shell + 1];
    next.count = 0;
    if (shell < shells) list(shell, a + 1, shells, tile.stride, next);
    routines.contract(current.partners(), next.partners(), tile.data, by, tile.columns,
                      half.data() + a * depth * tile.columns);
  }
}

void Contraction::expand(std::span<const double> half, Matrix<const double> orbitals,
                         Matrix<double> tile) const {
  check(tile.rows, tile.columns, orbitals, half.size());
  if (half.empty()) return;
  const Index depth = orbitals.columns;
  const std::vector<double> rows = grouped(orbitals, depth);
  Listed listed(orbitals.rows);
  for (Index shell = 0; shell < std::ssize(neighbours_); ++shell) {
    for (Index a = offsets_[shell]; a < offsets_[shell + 1]; ++a) {
      list(shell, a, shell, tile.stride, listed);
      const Index* first = listed.functions.data();
      const Index whole = std::lower_bound(first, first + listed.count, offsets_[shell]) - first;
      active_routines().expand(listed.partners(), whole, half.data() + a * depth * tile.columns,
                               rows.data(), depth, tile.columns, tile.data);
    }
  }
}

}  // namespace tercet::cpu
