// Sorts items so that each vector of them lies close together. An item has its coordinates in the
// array `at`.
#pragma once

#include <algorithm>
#include <span>

#include "tercet/common.hpp"

namespace tercet::core {

template <class Item>
struct Extent {
  static constexpr int kCoordinates = std::tuple_size_v<decltype(Item::at)>;
  decltype(Item::at) low, high;

  explicit Extent(std::span<Item> items) : low(items[0].at), high(low) {
    for (const Item& item : items) {
      for (int i = 0; i < kCoordinates; ++i) {
        low[i] = std::min(low[i], item.at[i]);
        high[i] = std::max(high[i], item.at[i]);
      }
    }
  }

  // Of the first so many.
  int longest(int coordinates = kCoordinates) const {
    int axis = 0;
    for (int i = 1; i < coordinates; ++i) {
      if (high[i] - low[i] > high[axis] - low[axis]) axis = i;
    }
    return axis;
  }
};

// Moves the `count` lowest along an axis to the front.
template <class Item>
void select_lowest(std::span<Item> items, Index count, int axis) {
  std::ranges::nth_element(items, items.begin() + count, {},
                           [=](const Item& item) { return item.at[axis]; });
}

// `taken` lanes of the first vector belong to other items.
template <class Item>
void sort_into_vectors(std::span<Item> items, int lanes, int taken = 0) {
  const Index vectors = (taken + std::ssize(items) + lanes - 1) / lanes;
  if (vectors <= 1) return;
  const Index first = vectors / 2 * lanes - taken;
  select_lowest(items, first, Extent(items).longest());
  sort_into_vectors(items.first(first), lanes, taken);
  sort_into_vectors(items.subspan(first), lanes);
}

}  // namespace tercet::core
