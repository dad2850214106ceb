# macOS on Apple silicon, from the ziglang package of the `python` on the path. It has no OpenMP.
set(CMAKE_SYSTEM_NAME Darwin)
set(CMAKE_SYSTEM_PROCESSOR arm64)
set(CMAKE_CXX_COMPILER python -m ziglang c++ -target aarch64-macos)
set(CMAKE_CXX_ARCHIVE_CREATE "python -m ziglang ar --format=darwin qcs <TARGET> <OBJECTS>")
set(CMAKE_CXX_ARCHIVE_FINISH "")
