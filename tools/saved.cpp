#include "tools/saved.h"

#include <iomanip>
#include <iostream>

#include "common/complain.h"
#include "common/figures.h"
#include "common/local_time.h"
#include "common/save_file.h"

namespace tidemark::tools {

int saved(const std::string& folder) try {
    const SaveFile save(folder);
    const SaveHeader& header = save.header();
    std::uint64_t size = size_of(save.file());
    const std::vector<std::string> parts = header.all("part");
    for (const std::string& line : parts) size += SavedPart::from(line).check(folder);
    const auto number = [&](const char* key) { return std::strtoull(header[key].c_str(), nullptr, 10); };
    const std::tm date = local_time(static_cast<std::time_t>(number("date")));
    std::cout << "Program     " << header["program"] << '\n'
              << "Options     " << (header["options"].empty() ? "none" : header["options"]) << '\n'
              << "Saved       " << std::put_time(&date, "%F %T %z") << ", by Tidemark " << header["release"] << '\n';
    if (number("simulation") > 1) std::cout << "Simulation  " << header["simulation"] << " of this process\n";
    if (number("runs") != 0) {
        std::cout << "Study       " << grouped(number("finished")) << " of " << counted(number("runs"), "run")
                  << " finished\n";
    } else {
        std::cout << "Time        " << header["time"] << '\n'
                  << "End         " << header["end"] << '\n'
                  << "LPs         " << grouped(number("lps")) << '\n'
                  << "Events      " << grouped(number("events")) << " run, " << grouped(number("pending"))
                  << " pending\n";
    }
    if (!parts.empty()) std::cout << "Parts       " << parts.size() << ", one for each rank\n";
    std::cout << "Size        " << in_bytes(size) << ", with the right checksum\n";
    return 0;
} catch (const std::runtime_error& failure) {
    complain(failure.what());
    return status_usage;
}

}  // namespace tidemark::tools
