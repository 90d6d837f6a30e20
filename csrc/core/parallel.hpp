// Threads that live for one call, so that a process may fork between calls.
#pragma once

#include <functional>

#include "tercet/common.hpp"

namespace tercet::core {

using tercet::thread_count;

// What a task knows of the thread that runs it.
class Worker {
 public:
  struct Crew;
  Worker(Crew& crew, int index) : crew_(&crew), index_(index) {}
  // For work on the calling thread that nothing stops.
  Worker() = default;

  // Below the number of threads. For scratch memory only: results must not depend on it.
  int index() const { return index_; }

  // Reports progress, and throws if the call is being stopped. It runs between tasks; a task that
  // may take over a tenth of a second calls it too.
  void checkpoint();

 private:
  Crew* crew_ = nullptr;
  int index_ = 0;
};

// Runs tasks 0 to n - 1, handed out in that order to at most `threads` threads, of which the
// calling thread is the first, and to fewer if the system has no room for more. The first exception
// stops the rest and is rethrown.
void parallel_for(Index n, int threads, const Progress& progress,
                  const std::function<void(Index, Worker&)>& task);

}  // namespace tercet::core
