// What only CUDA's driver can tell or do. It is never linked or loaded from here, so the library
// runs without one. Until something else has loaded it, there are no contexts.
#pragma once

#include <cstdint>
#include <optional>

namespace tercet::cuda::driver {

using Context = void*;

// That of the calling thread, or null.
Context current_context();
void make_current(Context context);
std::optional<int> device_of_current_context();

// Nothing for host memory. Unlike the runtime's query, this needs no context and makes none.
std::optional<int> device_of_memory(const void* data);

// No other allocation of the process ever has this number. Nothing, if the memory is gone.
std::optional<std::uint64_t> allocation_id(const void* data);

// Gives the thread back the context that it had, primary or not, or none.
class ContextGuard {
 public:
  ContextGuard() = default;
  explicit ContextGuard(Context meanwhile) { make_current(meanwhile); }
  ~ContextGuard() { make_current(former_); }
  ContextGuard(const ContextGuard&) = delete;

  Context former() const { return former_; }

 private:
  const Context former_ = current_context();
};

}  // namespace tercet::cuda::driver
