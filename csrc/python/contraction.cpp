// cpu/contraction.hpp and cpu/substitution.hpp, for Python.
#include "cpu/contraction.hpp"

#include "cpu/substitution.hpp"
#include "python/bindings.hpp"

namespace tercet::python {
namespace {

using Array = const py::object&;

template <class T>
cpu::Matrix<T> matrix(Array object, const std::string& what) {
  constexpr Index kWord = sizeof(double);
  if (py::array_t<double, 0>::check_(object)) {
    const auto array = py::reinterpret_borrow<py::array>(object);
    if (!std::is_const_v<T> && !array.writeable()) throw InputError(what + " is read-only");
    if (array.ndim() == 2 && reinterpret_cast<std::uintptr_t>(array.data()) % kWord == 0 &&
        array.strides(0) % kWord == 0 &&
        (array.strides(1) == kWord || array.shape(1) == 1 || array.size() == 0)) {
      return {static_cast<T*>(const_cast<void*>(array.data())), array.shape(0), array.shape(1),
              array.strides(0) / kWord};
    }
  }
  throw InputError(what + " must be an aligned matrix of float64 with contiguous rows");
}

}  // namespace

void bind_contraction(py::module_& module) {
  module.attr("MAX_TRIANGLE") = cpu::kMaxTriangle;
  module.def("substitute", [](Array lower, Array rows, bool transposed) {
    const auto by = matrix<const double>(lower, "lower");
    const auto sides = matrix<double>(rows, "rows");
    released([&] { cpu::substitute(by, sides, transposed); });
  });
  py::class_<cpu::Contraction>(module, "Contraction")
      .def(py::init([](const Basis& basis, Array pairs) {
        return cpu::Contraction(basis, view<const Pair, Index>(pairs, "pairs"));
      }))
      .def("contract",
           [](const cpu::Contraction& self, Array tile, Array orbitals, Array half) {
             const auto from = matrix<const double>(tile, "tile");
             const auto by = matrix<const double>(orbitals, "orbitals");
             const auto to = view<double>(half, "half");
             released([&] { self.contract(from, by, to); });
           })
      .def("expand", [](const cpu::Contraction& self, Array half, Array orbitals, Array tile) {
        const auto from = view<const double>(half, "half");
        const auto by = matrix<const double>(orbitals, "orbitals");
        const auto to = matrix<double>(tile, "tile");
        released([&] { self.expand(from, by, to); });
      });
}

}  // namespace tercet::python
