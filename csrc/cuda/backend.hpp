// What the rest of the library asks of CUDA. Arguments have been checked, and the threshold is set.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/basis_data.hpp"
#include "coulomb/backend.hpp"
#include "tercet/device.hpp"
#include "tercet/integrals.hpp"

namespace tercet::cuda {

// "cuda:0", "cuda:1", ...: those that are usable now. Never throws.
std::vector<std::string> devices();

// That of the thread's context, else 0. It starts nothing, and never throws.
int current_device();

// As in tercet/device.hpp. `what` names the array in a refusal.
int device_of(const void* data, const std::string& what);
void order_streams(int device, StreamHandle earlier, StreamHandle later);
void wait_for_stream(int device, StreamHandle stream);
std::shared_ptr<double> device_array(int device, Index size);
enum class Toward { host, device };
void copy_array(std::span<const double> from, std::span<double> to, Toward toward,
                StreamHandle stream);
void release_kept_memory() noexcept;

void eri3(const core::BasisData& basis, const core::BasisData& aux, const Block& block,
          std::span<double> out, const Options& options);

void eri3_on_device(const core::BasisData& basis, const core::BasisData& aux, const Block& block,
                    std::span<double> out, StreamHandle stream, const Options& options);

// Shell-set i goes to out[offsets[i]].
void shell_sets(const core::BasisData& basis, const core::BasisData& aux,
                std::span<const Triple> triples, std::span<const Index> offsets,
                std::span<double> out, const Options& options);

coulomb::Target coulomb_target(Device device);

}  // namespace tercet::cuda
