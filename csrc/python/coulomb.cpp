// tercet/coulomb.hpp, for Python.
#include "tercet/coulomb.hpp"

#include "python/bindings.hpp"

namespace tercet::python {
namespace {

using Array = const py::object&;

CoulombEngine make_engine(const Basis& basis, const Basis& aux, const BoundOptions& bound, int part,
                          int parts) {
  return released([&] { return CoulombEngine(basis, aux, bound.options, {part, parts}); });
}

std::pair<Index, Index> memory(const Basis& basis, const Basis& aux, const BoundOptions& bound,
                               int part, int parts) {
  const auto [kept, working] =
      released([&] { return CoulombEngine::memory(basis, aux, bound.options, {part, parts}); });
  return {kept, working};
}

void project(const CoulombEngine& engine, Array densities, Array out, Array progress) {
  const auto given = view<const double>(densities, "the densities");
  const auto result = view<double>(out, "out");
  released([&] { engine.project(given, result, interruptible(progress)); });
}

void potential(const CoulombEngine& engine, Array coefficients, Array out, Array progress) {
  const auto given = view<const double>(coefficients, "the coefficients");
  const auto result = view<double>(out, "out");
  released([&] { engine.potential(given, result, interruptible(progress)); });
}

void gradient(const CoulombEngine& engine, Array density, Array coefficients, Array basis_gradient,
              Array aux_gradient, Array progress) {
  const auto d = view<const double>(density, "the density");
  const auto c = view<const double>(coefficients, "the coefficients");
  const auto by_basis = view<double>(basis_gradient, "the basis's gradient");
  const auto by_aux = view<double>(aux_gradient, "the auxiliary gradient");
  released([&] { engine.gradient(d, c, by_basis, by_aux, interruptible(progress)); });
}

}  // namespace

void bind_coulomb(py::module_& module) {
  using namespace py::literals;
  py::class_<CoulombEngine>(module, "CoulombEngine")
      .def(py::init(&make_engine), "basis"_a, "aux"_a, "options"_a, "part"_a = 0, "parts"_a = 1)
      .def_static("memory", memory, "basis"_a, "aux"_a, "options"_a, "part"_a = 0, "parts"_a = 1)
      .def_static("stack_memory", CoulombEngine::stack_memory, "working"_a, "densities"_a)
      .def("project", project, "densities"_a, "out"_a, "progress"_a = py::none())
      .def("potential", potential, "coefficients"_a, "out"_a, "progress"_a = py::none())
      .def("gradient", gradient, "density"_a, "coefficients"_a, "basis_gradient"_a,
           "aux_gradient"_a, "progress"_a = py::none());
}

}  // namespace tercet::python
