#include "cuda/stream.hpp"

#include <algorithm>
#include <cstring>
#include <iterator>
#include <utility>

namespace tercet::cuda {

void* Pool::take(std::size_t bytes) {
  if (bytes == 0) return nullptr;
  if (const auto fit = std::ranges::lower_bound(free_, bytes, {}, &Memory::bytes);
      fit != free_.end()) {
    taken_.push_back(std::move(*fit));
    free_.erase(fit);
    return taken_.back().data();
  }
  // Freeing stalls every stream, so what has grown once gets room to grow again.
  const std::size_t spare = free_.empty() ? 0 : bytes / 4;
  if (!free_.empty()) free_.pop_back();
  try {
    return taken_.emplace_back(space_, bytes + spare).data();
  } catch (const OutOfDeviceMemory&) {
    if (spare == 0) throw;
    free_.clear();
    return taken_.emplace_back(space_, bytes).data();
  }
}

void Pool::take_back_all() {
  std::ranges::move(taken_, std::back_inserter(free_));
  taken_.clear();
  std::ranges::sort(free_, {}, &Memory::bytes);
}

std::size_t Pool::bytes() const {
  std::size_t total = 0;
  for (const auto* list : {&free_, &taken_}) {
    for (const Memory& memory : *list) total += memory.bytes();
  }
  return total;
}

Stream::Stream() {
  check(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), "creating a CUDA stream");
}

Stream::~Stream() { cudaStreamDestroy(stream_); }

double* Stream::zeros(Index size) {
  double* const data = take<double>(size);
  if (data) check(cudaMemsetAsync(data, 0, size * sizeof(double), stream_), "clearing memory");
  return data;
}

void* Stream::upload_bytes(const void* values, std::size_t bytes) {
  if (bytes == 0) return nullptr;
  // The host writes these buffers, so the stream's order does not protect them.
  if (recycled_) uploaded_.wait();
  recycled_ = false;
  void* const data = device_.take(bytes);
  copy(data, std::memcpy(uploads_.take(bytes), values, bytes), bytes, cudaMemcpyHostToDevice,
       stream_);
  uploaded_.record(stream_);
  return data;
}

const double* Stream::download(const double* from, Index size) {
  void* const data = downloads_.take(size * sizeof(double));
  copy(data, from, size * sizeof(double), cudaMemcpyDeviceToHost, stream_);
  return static_cast<const double*>(data);
}

void Stream::recycle() {
  for (Pool* pool : {&device_, &uploads_, &downloads_}) pool->take_back_all();
  recycled_ = true;
}

void Stream::follow(Stream& other) {
  other.reached_.record(other);
  other.reached_.hold_up(stream_);
}

}  // namespace tercet::cuda
