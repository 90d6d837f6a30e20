// The CPU time that containers and batch systems grant, as with `docker --cpus`.
#pragma once

#include <optional>
#include <string>

namespace tercet::core {

// The tightest quota of this process's cgroup and of those above it, v1 or v2, in cores and rounded
// up. `root` is the folder that holds proc/ and sys/.
std::optional<int> cpu_quota(const std::string& root = "");

}  // namespace tercet::core
