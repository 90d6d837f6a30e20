// The entry points of tercet/shell_set_engine.hpp.
#include "tercet/shell_set_engine.hpp"

#include "api/arguments.hpp"
#include "cpu/shell_sets.hpp"

namespace tercet {

struct ShellSetEngine::State {
  State(const Basis& orbital, const Basis& auxiliary, double omega)
      : basis(orbital),
        aux(auxiliary),
        writer(basis.data(), aux.data(), omega, cpu::routines(), true) {}

  Basis basis, aux;
  cpu::ShellSetWriter writer;
  cpu::TripleGroups groups;
  std::vector<Index> offsets;
};

ShellSetEngine::ShellSetEngine(const Basis& basis, const Basis& aux, double omega) {
  api::check_bases(basis, aux);
  core::check_options({.omega = omega});
  state_ = std::make_unique<State>(basis, aux, omega);
}

ShellSetEngine::ShellSetEngine(ShellSetEngine&&) noexcept = default;
ShellSetEngine& ShellSetEngine::operator=(ShellSetEngine&&) noexcept = default;
ShellSetEngine::~ShellSetEngine() = default;

Index ShellSetEngine::compute(std::span<const Triple> triples, std::span<double> out) {
  if (!state_) throw InputError("the engine was moved from");
  State& state = *state_;
  api::find_offsets(state.basis.data(), state.aux.data(), triples, state.offsets);
  const Index size = state.offsets.back();
  if (size > std::ssize(out)) {
    throw InputError("the output must have at least " + std::to_string(size) + " elements, not " +
                     std::to_string(out.size()));
  }
  state.groups.assign(triples);
  core::Worker alone;
  for (Index g = 0; g < state.groups.size(); ++g) {
    state.writer.write(triples, state.groups[g], state.offsets, out.data(), alone);
  }
  return size;
}

}  // namespace tercet
