// The sizes that the grid's arrays are laid out by.
#pragma once

namespace tercet::grid {

// Points in a block. A row holds one number for each of them, and is aligned for any vector.
inline constexpr int kBlock = 128;

// Doubles from one row to the next. A power of two would put all rows in a few sets of the cache.
inline constexpr int kRow = kBlock + 8;

// Functions come in multiples of this, filled up with rows of zeros.
inline constexpr int kRowStep = 8;

// The value and its derivatives up to this order: 1, 4 or 10.
constexpr int derivatives_up_to(int order) { return (order + 1) * (order + 2) * (order + 3) / 6; }

// The place among them of the derivative along axes i and j.
inline constexpr int kSecond[3][3] = {{4, 5, 6}, {5, 7, 8}, {6, 8, 9}};

}  // namespace tercet::grid
