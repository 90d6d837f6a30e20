// How many threads fit under `ulimit -v` and `ulimit -d`.
#pragma once

namespace tercet::core {

struct ThreadRoom {
  int threads;   // beside the calling one
  bool limited;  // whether the process has such a limit
};

// At most `wanted`, and so few that they leave half of the memory that is free to the work itself.
ThreadRoom room_for_threads(int wanted);

}  // namespace tercet::core
