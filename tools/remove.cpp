#include "tools/remove.h"

#include "common/complain.h"

namespace tidemark::tools {

int remove_runs(const Contact& collector, const std::vector<std::string>& names) {
    for (const std::string& name : names) link::check_run_name(name);
    Inquiry inquiry(collector, false);
    int status = 0;
    for (const std::string& name : names) {
        if (inquiry.ask(link::Remove{0, name}).existed) continue;
        complain("there is no run '" + name + "'");
        status = status_failed;
    }
    return status;
}

}  // namespace tidemark::tools
