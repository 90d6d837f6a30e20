// The entry points of tercet/integrals.hpp: checks, and the choice of device.
#include "tercet/integrals.hpp"

#include <algorithm>

#include "api/arguments.hpp"
#include "cpu/isa.hpp"
#include "cpu/routines.hpp"
#include "cpu/tensor.hpp"
#include "cuda/backend.hpp"

namespace tercet {

Block whole_tensor(const Basis& basis, const Basis& aux, bool packed) {
  const Range shells{0, basis.data().n_shells()};
  return {shells, shells, {0, aux.data().n_shells()}, packed};
}

Index block_size(const Basis& basis, const Basis& aux, const Block& block) {
  core::check_range(basis.data(), block.a, "the orbital basis");
  core::check_range(basis.data(), block.b, "the orbital basis");
  core::check_range(aux.data(), block.c, "the auxiliary basis");
  if (block.packed && (block.a.first != block.b.first || block.a.last != block.b.last)) {
    throw InputError("a packed block needs equal ranges for its two orbital shells");
  }
  const Index na = basis.data().n_functions(block.a), nb = basis.data().n_functions(block.b);
  const Index rows =
      block.packed ? core::checked_product(na, na + 1) / 2 : core::checked_product(na, nb);
  return core::checked_product(rows, aux.data().n_functions(block.c));
}

void eri3(const Basis& basis, const Basis& aux, const Block& block, std::span<double> out,
          const Options& options) {
  api::check_bases(basis, aux);
  core::check_size(out.size(), block_size(basis, aux, block), "the output");
  const auto run = options.device.kind == Device::Kind::cpu ? cpu::eri3 : cuda::eri3;
  run(basis.data(), aux.data(), block, out, api::checked(options));
}

void eri3_on_device(const Basis& basis, const Basis& aux, const Block& block, std::span<double> out,
                    StreamHandle stream, const Options& options) {
  api::check_bases(basis, aux);
  core::check_size(out.size(), block_size(basis, aux, block), "the output");
  api::cuda_index(options.device, "an output in device memory");
  cuda::eri3_on_device(basis.data(), aux.data(), block, out, stream, api::checked(options));
}

void eri2(const Basis& aux, std::span<double> out, const Options& options) {
  core::check_auxiliary(aux.data());
  core::check_size(out.size(), core::checked_product(aux.size(), aux.size()), "the output");
  cpu::eri2(aux.data(), out, api::checked_for_cpu(options, "the metric"));
}

std::vector<Index> shell_set_offsets(const Basis& basis, const Basis& aux,
                                     std::span<const Triple> triples) {
  std::vector<Index> offsets;
  api::find_offsets(basis.data(), aux.data(), triples, offsets);
  return offsets;
}

void shell_sets(const Basis& basis, const Basis& aux, std::span<const Triple> triples,
                std::span<double> out, const Options& options) {
  api::check_bases(basis, aux);
  const std::vector<Index> offsets = shell_set_offsets(basis, aux, triples);
  core::check_size(out.size(), offsets.back(), "the output");
  const auto run = options.device.kind == Device::Kind::cpu ? cpu::shell_sets : cuda::shell_sets;
  run(basis.data(), aux.data(), triples, offsets, out, api::checked(options));
}

void digest(const Basis& basis, const Basis& aux, std::span<const Triple> triples,
            const Digest& consume, const Options& options) {
  constexpr Index kBufferSize = 1 << 21;
  if (!consume) throw InputError("the digestion callback is empty");
  const std::vector<Index> offsets = shell_set_offsets(basis, aux, triples);
  std::vector<double> buffer;
  Options part = options;
  for (Index first = 0, last = 0; first < std::ssize(triples); first = last) {
    const auto end = std::ranges::upper_bound(offsets, offsets[first] + kBufferSize);
    last = std::max(first + 1, end - offsets.begin() - 1);
    if (options.progress) {
      part.progress = [&](double) { options.progress(1.0 * offsets[first] / offsets.back()); };
      if (first > 0) part.progress(0);
    }
    buffer.resize(offsets[last] - offsets[first]);
    shell_sets(basis, aux, triples.subspan(first, last - first), buffer, part);
    for (Index t = first; t < last; ++t) {
      consume(t,
              std::span(buffer).subspan(offsets[t] - offsets[first], offsets[t + 1] - offsets[t]));
    }
  }
}

void boys(int m_max, std::span<const double> x, std::span<double> out) {
  if (m_max < 0 || m_max > tables::kMaxBoysOrder) {
    throw InputError("m_max must be from 0 to " + std::to_string(tables::kMaxBoysOrder) + ", not " +
                     std::to_string(m_max));
  }
  core::check_finite(x, "x");
  if (std::ranges::any_of(x, [](double value) { return value < 0; })) {
    throw InputError("x must not be negative");
  }
  core::check_size(out.size(), std::ssize(x) * (m_max + 1), "the output");
  cpu::routines().boys(m_max, x.data(), std::ssize(x), out.data());
}

Info info() {
  std::vector<std::string> devices = cuda::devices();
  devices.insert(devices.begin(), "cpu");
  const std::vector<std::string> isas = cpu::built_isas();
  return {TERCET_VERSION, isas[cpu::active_isa()], isas,   cpu::usable_isas(),
          TERCET_MAX_L,   TERCET_MAX_AUX_L,        devices};
}

}  // namespace tercet
