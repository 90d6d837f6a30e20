// Device and shared memory: poisoned with NaN, and checked for bounds and races at every access.
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <vector>

#include "emulator.hpp"

namespace emulator {
namespace {

constexpr int kPoison = 0xff;  // a NaN as a double, and -1 as an index
constexpr std::size_t kWord = sizeof(double);
constexpr std::size_t kSharedWords = (48 << 10) / kWord;
constexpr std::size_t kPage = 64 << 10, kArenaBytes = std::size_t{1} << 36;

struct Allocation {
  std::size_t first, bytes;  // within the arena
  int device;
  std::uint64_t id;
  std::vector<Access> writes;  // the last of each word; empty until a kernel writes here
};

// Addresses are not used again while anything is allocated, so that a stale pointer is caught.
std::byte* const arena = static_cast<std::byte*>(
    mmap(nullptr, kArenaBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
std::map<std::size_t, Allocation> allocations;
std::vector<Allocation*> pages;
std::uint64_t last_id = 0;

struct SharedWord {
  Access write, read, other_read;  // the last two threads to read it
};

// With room on both sides, so that a stray access is told from one to host memory.
std::array<double, 3 * kSharedWords> shared_area;
double* const shared = shared_area.data() + kSharedWords;
std::array<SharedWord, kSharedWords> shared_history;
std::size_t shared_words = 0;

std::size_t distance(const void* base, const void* address) {
  return reinterpret_cast<std::uintptr_t>(address) - reinterpret_cast<std::uintptr_t>(base);
}

bool within(std::span<const std::byte> range, const void* address) {
  return distance(range.data(), address) < range.size();
}

std::size_t pages_for(std::size_t bytes) { return (bytes + kPage - 1) / kPage; }

Allocation* find(const void* address, std::size_t bytes) {
  const std::size_t at = distance(arena, address);
  Allocation* const found = at / kPage < pages.size() ? pages[at / kPage] : nullptr;
  return found && at + bytes <= found->first + found->bytes ? found : nullptr;
}

enum class Use { read, write, atomic };

void check_shared(const void* address, std::size_t bytes, Use use) {
  const std::size_t at = distance(shared, address);
  if (at >= shared_words * kWord || at + bytes > shared_words * kWord) {
    fault("shared memory out of bounds");
  }
  for (std::size_t i = at / kWord; i * kWord < at + bytes; ++i) {
    SharedWord& word = shared_history[i];
    if (!happened_before(word.write)) fault("a race on shared memory, after a write");
    if (use == Use::write) {
      if (!happened_before(word.read) || !happened_before(word.other_read)) {
        fault("a race on shared memory, after a read");
      }
      word.write = running->now;
    } else {
      if (word.read.thread != running->now.thread) word.other_read = word.read;
      word.read = running->now;
    }
  }
}

void check_device(const void* address, std::size_t bytes, Use use) {
  Allocation* const found = find(address, bytes);
  if (!found) fault("device memory out of bounds");
  if (found->device != running->grid->device) fault("the memory of another device");
  if (found->writes.empty()) {
    if (use != Use::write) return;
    found->writes.resize(found->bytes / kWord + 1);
  }
  const std::size_t at = distance(arena, address) - found->first;
  for (std::size_t i = at / kWord; i * kWord < at + bytes; ++i) {
    if (!happened_before(found->writes[i])) fault("a race on device memory");
    if (use == Use::write) found->writes[i] = running->now;
  }
}

void check(const void* address, std::size_t bytes, Use use) {
  if (!running || within(running->stack, address)) return;
  if (within(std::as_bytes(std::span(shared_area)), address)) {
    check_shared(address, bytes, use);
  } else if (within({arena, kArenaBytes}, address)) {
    ++emulator_controls.accesses;
    check_device(address, bytes, use);
  } else if (use != Use::read || !within(running->grid->parameters, address)) {
    fault("host memory in a kernel");
  }
}

}  // namespace

void* allocate_device(int device, std::size_t bytes) {
  if (allocations.empty()) pages.clear();
  pages.push_back(nullptr);  // a gap
  const std::size_t first = pages.size() * kPage;
  if (arena == MAP_FAILED || first + bytes > kArenaBytes) return nullptr;
  Allocation& allocation = allocations[first] = {first, bytes, device, ++last_id, {}};
  pages.insert(pages.end(), pages_for(bytes), &allocation);
  const DeviceAccess access;
  return std::memset(arena + first, kPoison, bytes);
}

bool free_device(void* data) {
  const auto entry = allocations.find(distance(arena, data));
  if (entry == allocations.end()) return false;
  const std::size_t count = pages_for(entry->second.bytes);
  std::fill_n(pages.begin() + entry->first / kPage, count, nullptr);
  madvise(data, count * kPage, MADV_DONTNEED);
  allocations.erase(entry);
  return true;
}

std::size_t device_bytes(int device) {
  std::size_t total = 0;
  for (const auto& [first, each] : allocations) total += each.device == device ? each.bytes : 0;
  return total;
}

int free_all(int device) {
  std::vector<std::size_t> places;
  for (const auto& [first, each] : allocations) {
    if (each.device == device) places.push_back(first);
  }
  for (const std::size_t first : places) free_device(arena + first);
  return static_cast<int>(places.size());
}

std::optional<Owner> on_device(const void* data, std::size_t bytes) {
  const Allocation* const found = find(data, bytes);
  if (!found) return {};
  return Owner{found->device, found->id};
}

DeviceAccess::DeviceAccess() { mprotect(arena, pages.size() * kPage, PROT_READ | PROT_WRITE); }
DeviceAccess::~DeviceAccess() { mprotect(arena, pages.size() * kPage, PROT_NONE); }

void reset_shared_memory() { shared_words = 0; }

double* shared_memory(int words) {
  if (static_cast<std::size_t>(words) > kSharedWords) fault("more than 48 KiB of shared memory");
  if (shared_words == 0) {
    shared_words = words;
    std::memset(shared, kPoison, words * kWord);
    std::fill_n(shared_history.begin(), words, SharedWord{});
  }
  return shared;
}

}  // namespace emulator

using emulator::check;
using emulator::Use;

// No other fiber can run between the load and the store.
double atomicAdd(double* address, double value) {
  check(address, sizeof(double), Use::atomic);
  const double old = *address;
  *address = old + value;
  return old;
}

// What -fsanitize=thread makes the compiler call.
extern "C" {

#define HOOKS(kind, bytes)                                                       \
  void __tsan_##kind##bytes(void* address) { check(address, bytes, Use::kind); } \
  void __tsan_unaligned_##kind##bytes(void* address) { check(address, bytes, Use::kind); }
#define HOOKS_OF_ALL_SIZES(kind) \
  HOOKS(kind, 1) HOOKS(kind, 2) HOOKS(kind, 4) HOOKS(kind, 8) HOOKS(kind, 16)
HOOKS_OF_ALL_SIZES(read)
HOOKS_OF_ALL_SIZES(write)

void __tsan_read_range(void* address, std::size_t bytes) { check(address, bytes, Use::read); }
void __tsan_write_range(void* address, std::size_t bytes) { check(address, bytes, Use::write); }

void* __tsan_memset(void* to, int byte, std::size_t bytes) {
  check(to, bytes, Use::write);
  return std::memset(to, byte, bytes);
}
void* __tsan_memmove(void* to, const void* from, std::size_t bytes) {
  check(from, bytes, Use::read);
  check(to, bytes, Use::write);
  return std::memmove(to, from, bytes);
}
void* __tsan_memcpy(void* to, const void* from, std::size_t bytes) {
  return __tsan_memmove(to, from, bytes);
}

void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
void __tsan_vptr_update(void*, void*) {}
void __tsan_vptr_read(void*) {}
}
