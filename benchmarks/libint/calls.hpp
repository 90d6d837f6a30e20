#pragma once

#include "request.hpp"

// Times the ShellSetEngine of the Tercet library at `path`, with so many shell-sets a call.
void time_calls(const Request& request, const char* path, int sets_in_call);
