#include "cuda/driver.hpp"

#include <dlfcn.h>

#include <atomic>

namespace tercet::cuda::driver {
namespace {

// From cuda.h: CUpointer_attribute, and the CUmemorytype of device and of managed memory.
constexpr int kMemoryType = 2, kBufferId = 7, kDeviceOrdinal = 9;
constexpr unsigned kDeviceMemory = 2;

// Whether the driver is loaded, and its function of that name succeeded.
template <class... Arguments>
bool call(const char* name, Arguments... arguments) {
  static std::atomic<void*> library;
  if (!library) library = dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NOLOAD);
  void* const function = library ? dlsym(library, name) : nullptr;
  return function && reinterpret_cast<int (*)(Arguments...)>(function)(arguments...) == 0;
}

template <class T>
std::optional<T> pointer_attribute(const void* data, int which) {
  T value{};
  const auto address = reinterpret_cast<std::uintptr_t>(data);
  if (!call("cuPointerGetAttribute", static_cast<void*>(&value), which, address)) return {};
  return value;
}

}  // namespace

Context current_context() {
  Context context = nullptr;
  return call("cuCtxGetCurrent", &context) ? context : nullptr;
}

void make_current(Context context) {
  if (context != current_context()) call("cuCtxSetCurrent", context);
}

std::optional<int> device_of_current_context() {
  int device = 0;
  if (!call("cuCtxGetDevice", &device)) return {};
  return device;
}

std::optional<int> device_of_memory(const void* data) {
  if (pointer_attribute<unsigned>(data, kMemoryType) != kDeviceMemory) return {};
  return pointer_attribute<int>(data, kDeviceOrdinal);
}

std::optional<std::uint64_t> allocation_id(const void* data) {
  return pointer_attribute<std::uint64_t>(data, kBufferId);
}

}  // namespace tercet::cuda::driver
