// A stream with the buffers of its work, all of which are kept from call to call.
#pragma once

#include <span>
#include <vector>

#include "cuda/runtime.hpp"

namespace tercet::cuda {

// Allocations that are handed out again and again. They only grow, and a request gets the smallest
// that will do, so requests that have been met once are met again without allocating.
class Pool {
 public:
  explicit Pool(Space space) : space_(space) {}

  void* take(std::size_t bytes);
  void take_back_all();
  std::size_t bytes() const;

 private:
  Space space_;
  std::vector<Memory> free_, taken_;
};

// A buffer is its taker's until `recycle`. Its next use is later on the same stream, so no buffer
// depends on the caller's streams or on the host having waited. Another stream may use one between
// `other.follow(*this)` and `follow(other)`.
class Stream {
 public:
  Stream();
  ~Stream();
  Stream(const Stream&) = delete;

  operator cudaStream_t() const { return stream_; }

  // Device memory that holds anything.
  template <class T>
  T* take(Index size) {
    return static_cast<T*>(device_.take(size * sizeof(T)));
  }
  double* zeros(Index size);

  // `values` may change as soon as this returns.
  template <class T>
  T* upload(std::span<const T> values) {
    return static_cast<T*>(upload_bytes(values.data(), values.size_bytes()));
  }
  template <class T>
  T* upload(const std::vector<T>& values) {
    return upload(std::span<const T>(values));
  }

  // Host memory, which has the values once the stream has been waited for.
  const double* download(const double* from, Index size);

  // Takes back every buffer. Work that uses them may still be in flight.
  void recycle();

  // Later work here waits for all that is on `other` so far. The host goes on.
  void follow(Stream& other);
  void wait() const { wait_for(stream_); }

  std::size_t device_bytes() const { return device_.bytes(); }

 private:
  void* upload_bytes(const void* values, std::size_t bytes);

  // Both ways go through pinned memory, so that copies overlap with kernels and with the host.
  Pool device_{Space::device}, uploads_{Space::pinned}, downloads_{Space::pinned};
  Event reached_, uploaded_;
  bool recycled_ = false;  // and no upload since
  cudaStream_t stream_ = nullptr;
};

}  // namespace tercet::cuda
