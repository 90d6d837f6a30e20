#include "cuda/measures.hpp"

#include <algorithm>
#include <limits>

#include "core/checks.hpp"
#include "cuda/call.hpp"
#include "cuda/multiply_adds.hpp"
#include "cuda/piece.hpp"

namespace tercet::cuda {
namespace {

constexpr Index kMostIntegrals = Index{1} << 28;  // so that an int counts the shell-sets

template <class Work>
double seconds_of(const Stream& stream, const Work& work) {
  Event start(Event::Use::timing), end(Event::Use::timing);
  start.record(stream);
  work();
  end.record(stream);
  return end.seconds_since(start);
}

}  // namespace

Card card(int device) {
  const DeviceScope scope(device);
  const std::string action = "querying " + name_of(device);
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, device), action);
  std::size_t free = 0, total = 0;
  check(cudaMemGetInfo(&free, &total), action);
  int driver = 0, runtime = 0;
  check(cudaDriverGetVersion(&driver), action);
  check(cudaRuntimeGetVersion(&runtime), action);
  return {.name = properties.name,
          .architecture = architecture_of(device),
          .lowest_built = lowest_architecture(),
          .multiprocessors = attribute(device, cudaDevAttrMultiProcessorCount),
          .clock = attribute(device, cudaDevAttrClockRate),
          .memory = static_cast<Index>(total),
          .free_memory = static_cast<Index>(free),
          .driver_version = driver,
          .runtime_version = runtime};
}

Timing time_multiply_adds(int device, int rounds) {
  constexpr Index kWaves = 4;
  Call call(device);
  const Index threads = kWaves * attribute(device, cudaDevAttrMultiProcessorCount) *
                        attribute(device, cudaDevAttrMaxThreadsPerMultiProcessor);
  Stream& stream = call.stream();
  double* const out = stream.take<double>(threads);
  return {1.0 * threads * rounds * kMultiplyAddsInRound, seconds_of(stream, [&] {
            check(multiply_adds(threads, rounds, out, stream), "launching a CUDA kernel");
          })};
}

double time_kernels(const Basis& basis, const Basis& aux, Index n_first, int device, int repeats) {
  core::check_orbital(basis.data());
  core::check_auxiliary(aux.data());
  const Block block{{0, n_first}, {n_first, basis.data().n_shells()}, {0, aux.data().n_shells()}};
  core::check_range(basis.data(), block.a, "the orbital basis");
  if (1.0 * basis.data().n_functions(block.a) * basis.data().n_functions(block.b) * aux.size() >
      kMostIntegrals) {
    throw InputError("there are too many integrals to time at once");
  }
  Call call(device);
  const DeviceKets kets(core::make_kets(aux.data(), block.c, 0).kets, call.stream());
  Piece piece(basis.data(), call.stream());
  PairQueue queue(basis.data(), block, {}, 0);
  while (const ContractedPair* const pair = queue.next()) piece.add(queue.source(), *pair);
  piece.upload(call.tables(), kets, Piece::Sets::every_ket);
  double least = std::numeric_limits<double>::infinity();
  for (int run = 0; run < repeats; ++run) {
    least = std::min(least, seconds_of(call.stream(), [&] { piece.launch(); }));
  }
  return least;
}

}  // namespace tercet::cuda
