// The C interface: errors, options and information.
#include "api/c_support.hpp"

#include <algorithm>
#include <cstdio>
#include <new>

#include "core/checks.hpp"
#include "tercet/integrals.hpp"

namespace tercet::c {
namespace {

struct Stopped : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Not a string, so that running out of memory can be reported too.
thread_local char last_error[1024] = "";

int fail(int code, const char* text) noexcept {
  std::snprintf(last_error, sizeof last_error, "%s", text);
  return code;
}

}  // namespace

int report_exception() noexcept {
  try {
    throw;
  } catch (const InputError& error) {
    return fail(TERCET_INPUT_ERROR, error.what());
  } catch (const DeviceError& error) {
    return fail(TERCET_DEVICE_ERROR, error.what());
  } catch (const Stopped& error) {
    return fail(TERCET_STOPPED, error.what());
  } catch (const std::bad_alloc&) {
    return fail(TERCET_OUT_OF_MEMORY, core::kOutOfMemory);
  } catch (const std::exception& error) {
    return fail(TERCET_INTERNAL_ERROR, error.what());
  } catch (...) {
    return fail(TERCET_INTERNAL_ERROR, "an unknown exception");
  }
}

void obey(int status, const char* callback) {
  if (status != 0) {
    throw Stopped(std::string("the ") + callback + " callback returned " + std::to_string(status));
  }
}

Options options_of(const tercet_options* given) {
  Options options;
  if (!given) return options;
  options.omega = given->omega;
  if (given->threshold != TERCET_DEFAULT_THRESHOLD) options.threshold = given->threshold;
  options.threads = given->threads;
  if (given->device) options.device = Device::parse(given->device);
  if (given->progress) {
    options.progress = [progress = given->progress, user = given->user](double fraction) {
      obey(progress(user, fraction), "progress");
    };
  }
  return options;
}

Options options_of(const tercet_options* given, std::span<const double> device_array) {
  Options options = options_of(given);
  if (given && given->device && std::string_view(given->device) == "cuda" &&
      !device_array.empty()) {
    options.device = device_of(device_array.data());
  }
  return options;
}

}  // namespace tercet::c

using namespace tercet::c;

const char* tercet_last_error() { return last_error; }

tercet_options tercet_default_options() {
  return {0, TERCET_DEFAULT_THRESHOLD, 0, nullptr, nullptr, nullptr};
}

void tercet_release_device_memory() { tercet::release_device_memory(); }

int tercet_get_info(tercet_info* info) {
  return guarded([&] {
    tercet_info& out = required(info, "info");
    const tercet::Info found = tercet::info();
    std::snprintf(out.version, sizeof out.version, "%s", found.version.c_str());
    std::snprintf(out.isa, sizeof out.isa, "%s", found.isa.c_str());
    out.max_l = found.max_l;
    out.max_aux_l = found.max_aux_l;
    out.cuda_devices = static_cast<int>(std::ranges::count_if(
        found.devices, [](const std::string& name) { return name.starts_with("cuda"); }));
  });
}
