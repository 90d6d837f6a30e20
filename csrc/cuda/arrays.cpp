// The caller's arrays and streams: the backend of tercet/device.hpp.
#include "cuda/backend.hpp"
#include "cuda/call.hpp"

namespace tercet::cuda {

void order_streams(int device, StreamHandle earlier, StreamHandle later) {
  Call(device, earlier).hand_over(later);
}

void wait_for_stream(int device, StreamHandle stream) { Call(device, stream).stream().wait(); }

std::shared_ptr<double> device_array(int device, Index size) {
  const DeviceScope scope(device);
  const auto allocate = [&] {
    const auto memory = std::make_shared<Memory>(Space::device, size * sizeof(double));
    return std::shared_ptr<double>(memory, static_cast<double*>(memory->data()));
  };
  try {
    return allocate();
  } catch (const OutOfDeviceMemory&) {
    release_kept_memory();
    return allocate();
  }
}

void copy_array(std::span<const double> from, std::span<double> to, Toward toward,
                StreamHandle stream) {
  const bool down = toward == Toward::host;
  const std::span<const double> array = down ? from : to;
  const std::string what = down ? "the source" : "the destination";
  Call call(device_of(array.data(), what), stream);
  call.check_array(array, what);
  copy(to.data(), from.data(), from.size_bytes(),
       down ? cudaMemcpyDeviceToHost : cudaMemcpyHostToDevice, call.stream());
  call.stream().wait();
}

}  // namespace tercet::cuda
