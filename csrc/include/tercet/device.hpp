// Arrays that stay on a CUDA device. Nothing here needs CUDA's headers.
//
// A function with `_on_device` in its name takes spans of device memory and a stream. It starts
// after the work that is on that stream, and may return before it is done; whatever is put on the
// stream afterwards waits for it. The arrays must live until then, and the other arguments need
// not. If the function throws, none of its work is left in flight.
#pragma once

#include <memory>
#include <span>

#include "tercet/common.hpp"

namespace tercet {

/// A `cudaStream_t` or a `CUstream`. Null is the legacy default stream.
using StreamHandle = void*;

/// The device whose memory holds `data`. Host memory is refused.
TERCET_API Device device_of(const void* data);

/// Makes what is put on `later` from now on wait for what is on `earlier`. The host goes on.
TERCET_API void order_streams(Device device, StreamHandle earlier, StreamHandle later);

/// Returns when the work on `stream` is done.
TERCET_API void wait_for_stream(Device device, StreamHandle stream);

/// Device memory for `size` numbers, which are not set. Freeing it waits for the device.
TERCET_API std::shared_ptr<double> device_array(Device device, Index size);

/// Copies between spans of equal size, after the work on `stream`, and returns when that is done.
TERCET_API void copy_to_host(std::span<const double> from, std::span<double> to,
                             StreamHandle stream = nullptr);
TERCET_API void copy_to_device(std::span<const double> from, std::span<double> to,
                               StreamHandle stream = nullptr);

/// Frees the tables, streams and buffers that are kept between calls, on every device, once their
/// work is done. What a running call holds is freed when it returns. Engines keep their own data.
TERCET_API void release_device_memory() noexcept;

}  // namespace tercet
