// A Ref is a double that is either a constant or, hidden in the payload of a NaN, the number of a
// slot whose value is known only when the program runs. Because it is a double, R's own `[`, `c`
// or `rbind` can move Refs about like any other numbers.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "math/buffer.h"
#include "math/scalar.h"

namespace carlo {

using Ref = double;
using Refs = LongVector<Ref>;
using Slot = std::uint32_t;

// The low bits are left for the translator's marks. No value of theirs makes R's NA.
inline constexpr std::uint64_t kRefTag = 0x7FFD;
inline constexpr int kRefTagShift = 48, kRefSlotShift = 11;

inline bool is_slot(Ref ref) { return to_bits(ref) >> kRefTagShift == kRefTag; }
inline Slot slot_of(Ref ref) { return static_cast<Slot>(to_bits(ref) >> kRefSlotShift); }
inline Ref ref_to(std::size_t slot) {
  return from_bits(kRefTag << kRefTagShift | static_cast<std::uint64_t>(slot) << kRefSlotShift);
}
inline bool same(Ref a, Ref b) { return to_bits(a) == to_bits(b); }

class RefSpan {
 public:
  RefSpan() = default;
  RefSpan(const Ref* data, std::size_t size) : data_(data), size_(size) {}
  RefSpan(const Refs& refs) : RefSpan(refs.data(), refs.size()) {}
  RefSpan(const Ref& ref) : RefSpan(&ref, 1) {}

  const Ref* begin() const { return data_; }
  const Ref* end() const { return data_ + size_; }
  std::size_t size() const { return size_; }
  // A span of one element stands for any number of copies.
  Ref operator[](std::size_t i) const { return data_[size_ == 1 ? 0 : i]; }

  bool constant() const { return std::none_of(begin(), end(), is_slot); }
  bool uniform() const {
    return std::all_of(begin(), end(), [this](Ref ref) { return same(ref, *data_); });
  }
  bool operator==(RefSpan other) const {
    return std::equal(begin(), end(), other.begin(), other.end(), same);
  }

 private:
  const Ref* data_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace carlo
