// tercet/integrals.hpp and tercet/pairs.hpp, for Python.
#include "tercet/integrals.hpp"

#include "python/bindings.hpp"
#include "tercet/pairs.hpp"

namespace tercet::python {
namespace {

using Bounds = std::pair<Index, Index>;
using Array = const py::object&;

Range range(Bounds bounds) { return {bounds.first, bounds.second}; }

// A copy, since another thread could change indices after they were checked.
template <class T>
std::vector<T> indices(Array array, const std::string& what) {
  const auto all = view<const T, Index>(array, what);
  return {all.begin(), all.end()};
}

void bind_tensor(py::module_& module) {
  module.def("eri3", [](const Basis& basis, const Basis& aux, Bounds a, Bounds b, Bounds c,
                        bool packed, Array out, const BoundOptions& bound) {
    const auto result = view<double>(out, "out");
    released(
        [&] { eri3(basis, aux, {range(a), range(b), range(c), packed}, result, bound.options); });
  });
  module.def("eri3_on_device",
             [](const Basis& basis, const Basis& aux, Bounds a, Bounds b, Bounds c, bool packed,
                DeviceSpan out, std::uintptr_t stream, const BoundOptions& bound) {
               released([&] {
                 eri3_on_device(basis, aux, {range(a), range(b), range(c), packed},
                                device_span<double>(out), stream_handle(stream), bound.options);
               });
             });
  module.def("eri2", [](const Basis& aux, Array out, const BoundOptions& bound) {
    const auto result = view<double>(out, "out");
    released([&] { eri2(aux, result, bound.options); });
  });
  module.def("shell_set_offsets", [](const Basis& basis, const Basis& aux, Array triples) {
    const auto offsets =
        shell_set_offsets(basis, aux, view<const Triple, Index>(triples, "triples"));
    return py::array_t<Index>(std::ssize(offsets), offsets.data());
  });
  module.def("shell_sets", [](const Basis& basis, const Basis& aux, Array triples, Array out,
                              const BoundOptions& bound) {
    const auto list = indices<Triple>(triples, "triples");
    const auto result = view<double>(out, "out");
    released([&] { shell_sets(basis, aux, list, result, bound.options); });
  });
  module.def("boys", [](int m_max, Array x, Array out) {
    const auto given = view<const double>(x, "x");
    const std::vector<double> arguments(given.begin(), given.end());  // they index tables
    const auto result = view<double>(out, "out");
    released([&] { boys(m_max, arguments, result); });
  });
}

void bind_pairs(py::module_& module) {
  module.def(
      "significant_pairs", [](const Basis& basis, const Basis& aux, const BoundOptions& bound) {
        const auto pairs = released([&] { return significant_pairs(basis, aux, bound.options); });
        return py::array_t<Index>(std::vector<py::ssize_t>{std::ssize(pairs), 2},
                                  reinterpret_cast<const Index*>(pairs.data()));
      });
  module.def("eri3_pairs", [](const Basis& basis, const Basis& aux, Array pairs, Bounds c,
                              Array out, const BoundOptions& bound) {
    const auto list = indices<Pair>(pairs, "pairs");
    const auto result = view<double>(out, "out");
    released([&] { eri3_pairs(basis, aux, list, range(c), result, bound.options); });
  });
  module.def("eri3_gradient",
             [](const Basis& basis, const Basis& aux, Array pairs, Bounds c, Array weights,
                Array basis_gradient, Array aux_gradient, const BoundOptions& bound) {
               const auto list = indices<Pair>(pairs, "pairs");
               const auto given = view<const double>(weights, "weights");
               const auto on_basis = view<double>(basis_gradient, "basis_gradient");
               const auto on_aux = view<double>(aux_gradient, "aux_gradient");
               released([&] {
                 eri3_gradient(basis, aux, list, range(c), given, on_basis, on_aux, bound.options);
               });
             });
  module.def("eri2_gradient", [](const Basis& aux, Bounds rows, Array weights, Array gradient,
                                 const BoundOptions& bound) {
    const auto given = view<const double>(weights, "weights");
    const auto result = view<double>(gradient, "gradient");
    released([&] { eri2_gradient(aux, range(rows), given, result, bound.options); });
  });
}

}  // namespace

void bind_integrals(py::module_& module) {
  bind_tensor(module);
  bind_pairs(module);
}

}  // namespace tercet::python
