// Sums that do not depend on the number of threads.
#pragma once

#include <functional>
#include <map>
#include <mutex>

#include "tercet/common.hpp"

namespace tercet::core {

// Runs the last step of tasks 0, 1, 2, ... in that order, one at a time. No thread waits for its
// turn: a step that comes early is left for the thread that closes the gap.
class InOrder {
 public:
  void finish(Index task, std::function<void()> step) {
    const std::lock_guard lock(mutex_);
    waiting_.emplace(task, std::move(step));
    for (auto first = waiting_.begin(); first != waiting_.end() && first->first == next_; ++next_) {
      if (first->second) first->second();
      first = waiting_.erase(first);
    }
  }

 private:
  std::mutex mutex_;
  std::map<Index, std::function<void()>> waiting_;
  Index next_ = 0;
};

}  // namespace tercet::core
