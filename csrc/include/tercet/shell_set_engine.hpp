// Shell-sets for a program that asks for a few at a time.
#pragma once

#include <memory>
#include <span>

#include "tercet/integrals.hpp"

namespace tercet {

/// `shell_sets` without the set-up of each call. It works on the CPU and the calling thread, and
/// keeps its own work arrays, so each thread needs an engine of its own. It does not need the bases
/// to stay. Triples of one call that have the same two orbital shells are computed together, which
/// is where the speed comes from. It gains again where the same lists of auxiliary shells come back
/// for one pair after another.
class TERCET_API ShellSetEngine {
 public:
  /// `omega` is that of `Options`.
  ShellSetEngine(const Basis& basis, const Basis& aux, double omega = 0);
  /// An engine that was moved from may only be assigned to or destroyed.
  ShellSetEngine(ShellSetEngine&&) noexcept;
  ShellSetEngine& operator=(ShellSetEngine&&) noexcept;
  ~ShellSetEngine();

  /// Unscreened shell-sets of shape (na, nb, nc), one after another, in any order and mix of
  /// classes. Returns the number of values written; `out` may be longer than that.
  Index compute(std::span<const Triple> triples, std::span<double> out);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace tercet
