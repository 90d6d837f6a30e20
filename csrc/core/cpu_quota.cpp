#include "core/cpu_quota.hpp"

#include <algorithm>
#include <fstream>
#include <limits>

namespace tercet::core {
namespace {

// A group without a quota has "max" in v2, which is no number, and -1 in v1.
std::optional<int> group_quota(const std::string& folder, bool v2) {
  long long quota = 0, period = 0;
  if (v2) {
    std::ifstream(folder + "/cpu.max") >> quota >> period;
  } else {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  if (quota <= 0 || period <= 0) return std::nullopt;
  return static_cast<int>(
      std::min<long long>((quota - 1) / period + 1, std::numeric_limits<int>::max()));
}

}  // namespace

std::optional<int> cpu_quota(const std::string& root) {
  std::optional<int> tightest;
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string id, controllers, group; std::getline(groups, id, ':') &&
                                           std::getline(groups, controllers, ':') &&
                                           std::getline(groups, group);) {
    const bool v2 = controllers.empty();
    if (!v2 && ("," + controllers + ",").find(",cpu,") == std::string::npos) continue;
    const std::string mounts = root + "/sys/fs/cgroup/";
    // A container may see its own group at the mount point, under whatever name.
    for (;; group.resize(group.rfind('/'))) {
      // A mount of several controllers has all their names, or a link under each.
      for (const std::string& mount : {controllers, std::string(v2 ? "" : "cpu")}) {
        const std::optional<int> cores = group_quota(mounts + mount + group, v2);
        if (cores && (!tightest || *cores < *tightest)) tightest = cores;
      }
      if (group.find('/') == std::string::npos) break;
    }
  }
  return tightest;
}

}  // namespace tercet::core
