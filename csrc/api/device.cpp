// The names of devices, and the entry points of tercet/device.hpp.
#include "tercet/device.hpp"

#include <charconv>
#include <string>

#include "api/arguments.hpp"
#include "cuda/backend.hpp"

namespace tercet {

Device Device::parse(std::string_view name) {
  if (name == "cpu") return {};
  if (name == "cuda") return {Kind::cuda, cuda::current_device()};
  if (constexpr std::string_view prefix = "cuda:"; name.starts_with(prefix)) {
    int index = -1;
    const char* last = name.data() + name.size();
    const auto [end, error] = std::from_chars(name.data() + prefix.size(), last, index);
    if (error == std::errc{} && end == last && index >= 0) return {Kind::cuda, index};
  }
  throw InputError("device must be 'cpu', 'cuda' or 'cuda:N', not '" + std::string(name) + "'");
}

Device device_of(const void* data) {
  return {Device::Kind::cuda, cuda::device_of(data, "the array")};
}

void order_streams(Device device, StreamHandle earlier, StreamHandle later) {
  cuda::order_streams(api::cuda_index(device, "a stream"), earlier, later);
}

void wait_for_stream(Device device, StreamHandle stream) {
  cuda::wait_for_stream(api::cuda_index(device, "a stream"), stream);
}

std::shared_ptr<double> device_array(Device device, Index size) {
  if (size < 0 || size > PTRDIFF_MAX / Index{sizeof(double)}) {
    throw InputError(std::to_string(size) + " is not a possible size of an array");
  }
  return cuda::device_array(api::cuda_index(device, "a device array"), size);
}

void copy_to_host(std::span<const double> from, std::span<double> to, StreamHandle stream) {
  core::check_size(to.size(), from.size(), "the destination");
  if (!from.empty()) cuda::copy_array(from, to, cuda::Toward::host, stream);
}

void copy_to_device(std::span<const double> from, std::span<double> to, StreamHandle stream) {
  core::check_size(to.size(), from.size(), "the destination");
  if (!from.empty()) cuda::copy_array(from, to, cuda::Toward::device, stream);
}

void release_device_memory() noexcept { cuda::release_kept_memory(); }

}  // namespace tercet
