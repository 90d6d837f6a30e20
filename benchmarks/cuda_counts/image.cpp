// Lays out a batch as a storing kernel finds it, by the headers of the kernels that are counted.
//
// The input has one bra, its primitive pairs, the primitives of every ket, the kets' centres, and
// then a team's size and the integrals in a shell-set. The output is five 64-bit numbers (the bytes
// of the parameters, the address and strides of the result, and its end), the kernel's parameters,
// and the device's memory from address 0 to the result.
#include <cstddef>
#include <cstdio>
#include <iostream>

#include "cuda/host_tables.hpp"

// The kernels of version 0.1.0 have no such parameter.
#if __has_include("cuda/divisor.hpp")
#include "cuda/divisor.hpp"
#else
using Divisor = int;
#endif

using namespace tercet::cuda;

namespace {

constexpr std::size_t kAlignment = 256;
std::vector<std::byte> memory(kAlignment);

template <class T>
const T* upload(std::span<const T> values) {
  const std::size_t address = memory.size();
  const auto bytes = std::as_bytes(values);
  memory.insert(memory.end(), bytes.begin(), bytes.end());
  memory.resize((memory.size() / kAlignment + 1) * kAlignment);
  return reinterpret_cast<const T*>(address);
}

template <class T>
T read() {
  T value{};
  std::cin >> value;
  return value;
}

}  // namespace

int main() {
  const auto x = read<double>;
  const Bra bra{{x(), x(), x()}, {x(), x(), x()}, 0, read<int>()};
  std::vector<BraPrimitive> pairs(bra.n_primitives);
  for (BraPrimitive& pair : pairs) pair = {{x(), x(), x()}, x(), x()};
  std::vector<KetPrimitive> primitives(read<int>());
  for (KetPrimitive& primitive : primitives) primitive = {x(), x()};
  std::vector<Ket> kets(read<int>());
  for (Ket& ket : kets) ket = {{x(), x(), x()}, 0, static_cast<int>(primitives.size()), 0, 0};
  const int team = read<int>(), elements = read<int>(), n = static_cast<int>(kets.size());
  if (!std::cin) return 1;

  const struct {
    Batch batch;
    std::int64_t out;
    Strides strides;
    Divisor by_kets;
  } parameters{{.tables = upload_tables([](auto values) { return upload(values); }),
                .bras = upload<Bra>({&bra, 1}),
                .bra_primitives = upload<BraPrimitive>(pairs),
                .kets = {upload<Ket>(kets), upload<KetPrimitive>(primitives), nullptr},
                .couples = nullptr,
                .n_kets = n,
                .n_sets = n,
                .cartesian = false},
               std::ssize(memory),
               coalesced(team, n, elements),
               Divisor(n)};
  const std::int64_t head[] = {sizeof(parameters), parameters.out, parameters.strides.set_stride,
                               parameters.strides.element_stride,
                               parameters.out + std::int64_t{n} * elements * 8};
  std::fwrite(head, sizeof(head), 1, stdout);
  std::fwrite(&parameters, sizeof(parameters), 1, stdout);
  std::fwrite(memory.data(), 1, memory.size(), stdout);
}
