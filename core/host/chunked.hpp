// An array that grows without moving or doubling. It is quicker to index than std::deque.
#pragma once

#include <memory>
#include <vector>

namespace updown {

template <typename Value>
class Chunked {
 public:
  size_t size() const { return size_; }
  Value& operator[](size_t index) const { return chunks_[index / kChunk][index % kChunk]; }
  Value& back() const { return (*this)[size_ - 1]; }

  void push_back(const Value& value) {
    if (size_ == kChunk * chunks_.size())
      chunks_.push_back(std::make_unique_for_overwrite<Value[]>(kChunk));
    (*this)[size_++] = value;
  }

  // The memory is kept for what comes next.
  void shrink_to(size_t size) { size_ = size; }

 private:
  static constexpr size_t kChunk = 4096;

  std::vector<std::unique_ptr<Value[]>> chunks_;
  size_t size_ = 0;
};

}  // namespace updown
