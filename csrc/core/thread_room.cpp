#include "core/thread_room.hpp"

#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <atomic>
#include <cstddef>

namespace tercet::core {
namespace {

// glibc's malloc reserves this much address space for a new thread. It keeps the arena when the
// thread ends, and hands it to the next one.
constexpr std::size_t kArenaBytes = std::size_t{64} << 20;

bool is_limited(int resource) {
  rlimit limit;
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

std::size_t stack_bytes() {
  pthread_attr_t attributes;
  std::size_t bytes = 0;
  if (pthread_attr_init(&attributes) != 0) return bytes;
  pthread_attr_getstacksize(&attributes, &bytes);
  pthread_attr_destroy(&attributes);
  return bytes;
}

// The system is asked by a mapping that is never touched, which counts against both limits.
bool is_free(std::size_t bytes) {
  void* const start = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  return start != MAP_FAILED && munmap(start, bytes) == 0;
}

}  // namespace

ThreadRoom room_for_threads(int wanted) {
  if (wanted < 1) return {0, false};
  const bool addresses = is_limited(RLIMIT_AS);
  if (!addresses && !is_limited(RLIMIT_DATA)) return {wanted, false};

  static std::atomic<int> most_so_far = 0;
  const int arenas = most_so_far;
  const std::size_t stack = stack_bytes(), arena = addresses ? kArenaBytes : 0;
  int fits = 0;
  for (int too_many = wanted + 1, n = wanted; n > fits; n = (fits + too_many) / 2) {
    (is_free(2 * (n * stack + std::max(n - arenas, 0) * arena)) ? fits : too_many) = n;
  }
  if (fits > arenas) most_so_far = fits;
  return {fits, true};
}

}  // namespace tercet::core
