// The loops behind `Kernels`, written once for any vector width.
//
// kernels.cpp includes this file once per instruction set, inside a namespace that defines
// IDFA_TARGET, Vector, kLanes, kTileHeight and the operations on a Vector. So it has no guard.

// A tile of kTileHeight x kTileWidth accumulators and its operands fill the vector registers.
constexpr std::size_t kTileWidth = 5;
// One call of lane_sums() reduces this many vectors.
constexpr std::size_t kSummed = std::min(kLanes, kTileHeight);
// This many columns (for a b) or rows (for a' b) of `a` are handled at a time, to stay in cache.
constexpr std::size_t kProductDepth = 32;
constexpr std::size_t kCrossprodDepth = 512;

template <bool Partial>
IDFA_TARGET inline Vector load_some(const double* from, std::size_t count) {
  return Partial ? load_first(from, count) : load(from);
}

// Adds Height * kLanes rows of a b to `out`, and prefetches `ahead` entries beyond what it reads.
template <std::size_t Height, std::size_t Width, bool Partial>
IDFA_TARGET inline void product_tile(const View& a, const View& b, double* out,
                                     std::size_t out_stride, std::size_t ahead) {
  Vector sum[Width][Height];
  IDFA_UNROLL for (std::size_t j = 0; j < Width; ++j) {
    IDFA_UNROLL for (std::size_t i = 0; i < Height; ++i) {
      sum[j][i] = load_some<Partial>(out + j * out_stride + i * kLanes, a.rows);
    }
  }
  for (std::size_t l = 0; l < a.cols; ++l) {
    const double* column = a.data + l * a.stride;
    const Vector center = broadcast(a.center ? a.center[l] : 0.0);
    Vector left[Height];
    IDFA_UNROLL for (std::size_t i = 0; i < Height; ++i) {
      left[i] = load_some<Partial>(column + i * kLanes, a.rows) - center;
      __builtin_prefetch(column + i * kLanes + ahead, 0, 2);
    }
    IDFA_UNROLL for (std::size_t j = 0; j < Width; ++j) {
      const Vector right = broadcast(b.data[l + j * b.stride]);
      IDFA_UNROLL for (std::size_t i = 0; i < Height; ++i) {
        sum[j][i] = multiply_add(left[i], right, sum[j][i]);
      }
    }
  }
  IDFA_UNROLL for (std::size_t j = 0; j < Width; ++j) {
    IDFA_UNROLL for (std::size_t i = 0; i < Height; ++i) {
      double* to = out + j * out_stride + i * kLanes;
      Partial ? store_first(to, sum[j][i], a.rows) : store(to, sum[j][i]);
    }
  }
}

template <std::size_t Width>
IDFA_TARGET void product_strip(const View& a, const View& b, double* out, std::size_t out_stride,
                               std::size_t ahead) {
  constexpr std::size_t tall = kTileHeight * kLanes;
  std::size_t row = 0;
  for (; row + tall <= a.rows; row += tall) {
    product_tile<kTileHeight, Width, false>(a.row_block(row, tall), b, out + row, out_stride,
                                            ahead);
  }
  for (; row + 2 * kLanes <= a.rows; row += 2 * kLanes) {
    product_tile<2, Width, false>(a.row_block(row, 2 * kLanes), b, out + row, out_stride, ahead);
  }
  for (; row < a.rows; row += kLanes) {
    product_tile<1, Width, true>(a.row_block(row, std::min(kLanes, a.rows - row)), b, out + row,
                                 out_stride, ahead);
  }
}

// Adds the terms of a' b for the rows from `row` to `end` to `sum`. The `First` call initialises
// `sum` instead, and its rows need not fill a vector.
template <std::size_t Width, bool First>
IDFA_TARGET inline void crossprod_rows(const double* const (&columns)[kTileHeight],
                                       const Vector (&centers)[kTileHeight], const View& b,
                                       std::size_t row, std::size_t end, std::size_t ahead,
                                       Vector (&sum)[Width][kTileHeight]) {
  Vector left[kTileHeight];
  IDFA_UNROLL for (std::size_t i = 0; i < kTileHeight; ++i) {
    left[i] = load_some<First>(columns[i] + row, end - row) - centers[i];
    __builtin_prefetch(columns[i] + row + ahead, 0, 2);
  }
  IDFA_UNROLL for (std::size_t j = 0; j < Width; ++j) {
    const Vector right = load_some<First>(b.data + j * b.stride + row, end - row);
    IDFA_UNROLL for (std::size_t i = 0; i < kTileHeight; ++i) {
      sum[j][i] = First ? left[i] * right : multiply_add(left[i], right, sum[j][i]);
    }
  }
}

template <std::size_t Width>
IDFA_TARGET void crossprod_strip(const View& a, const View& b, double* out, std::size_t out_stride,
                                 std::size_t ahead) {
  const std::size_t head = (a.rows - 1) % kLanes + 1;
  for (std::size_t first = 0; first < a.cols; first += kTileHeight) {
    const std::size_t count = std::min(kTileHeight, a.cols - first);
    const double* columns[kTileHeight];
    Vector centers[kTileHeight];
    IDFA_UNROLL for (std::size_t i = 0; i < kTileHeight; ++i) {
      // A short last tile repeats its final column and stores only `count` results.
      const std::size_t column = first + std::min(i, count - 1);
      columns[i] = a.data + column * a.stride;
      centers[i] = broadcast(a.center ? a.center[column] : 0.0);
    }
    Vector sum[Width][kTileHeight];
    crossprod_rows<Width, true>(columns, centers, b, 0, head, ahead, sum);
    for (std::size_t row = head; row < a.rows; row += kLanes) {
      crossprod_rows<Width, false>(columns, centers, b, row, row + kLanes, ahead, sum);
    }
    IDFA_UNROLL for (std::size_t j = 0; j < Width; ++j) {
      IDFA_UNROLL for (std::size_t i = 0; i < kTileHeight; i += kSummed) {
        // The totals are stored one by one, since a load that overlaps a masked store stalls.
        const Vector totals = lane_sums(sum[j] + i);
        IDFA_UNROLL for (std::size_t lane = 0; lane < kSummed; ++lane) {
          if (i + lane < count) out[j * out_stride + first + i + lane] += totals[lane];
        }
      }
    }
  }
}

using Strip = void (*)(const View&, const View&, double*, std::size_t, std::size_t);

// Runs `a` against the columns of b in strips of near-equal width. Only the first strip prefetches.
inline void for_each_strip(const Strip (&strips)[kTileWidth], const View& a, const View& b,
                           double* out, std::size_t out_stride, std::size_t ahead) {
  std::size_t first = 0;
  for (std::size_t left = (b.cols + kTileWidth - 1) / kTileWidth; left > 0; --left) {
    const std::size_t width = (b.cols - first + left - 1) / left;
    strips[width - 1](a, b.column_block(first, width), out + first * out_stride, out_stride,
                      first == 0 ? ahead : 0);
    first += width;
  }
}

// Returns the offset from a block of columns to the next, or 0 where no whole block follows.
inline std::size_t next_block(const View& a, std::size_t first, std::size_t width) {
  return first + 2 * width <= a.cols ? width * a.stride : 0;
}

inline void add_product(const View& a, const View& b, double* out, std::size_t out_stride) {
  static constexpr Strip strips[] = {product_strip<1>, product_strip<2>, product_strip<3>,
                                     product_strip<4>, product_strip<5>};
  constexpr std::size_t panel = 512;
  for (std::size_t row = 0; row < a.rows; row += panel) {
    const View rows = a.row_block(row, std::min(panel, a.rows - row));
    for (std::size_t first = 0; first < a.cols; first += kProductDepth) {
      const std::size_t depth = std::min(kProductDepth, a.cols - first);
      for_each_strip(strips, rows.column_block(first, depth), b.row_block(first, depth), out + row,
                     out_stride, next_block(a, first, kProductDepth));
    }
  }
}

inline void add_crossprod(const View& a, const View& b, double* out, std::size_t out_stride) {
  static constexpr Strip strips[] = {crossprod_strip<1>, crossprod_strip<2>, crossprod_strip<3>,
                                     crossprod_strip<4>, crossprod_strip<5>};
  constexpr std::size_t panel = 32;
  for (std::size_t row = 0; row < a.rows; row += kCrossprodDepth) {
    const std::size_t depth = std::min(kCrossprodDepth, a.rows - row);
    for (std::size_t first = 0; first < a.cols; first += panel) {
      const View block =
          a.row_block(row, depth).column_block(first, std::min(panel, a.cols - first));
      for_each_strip(strips, block, b.row_block(row, depth), out + first, out_stride,
                     next_block(a, first, panel));
    }
  }
}

IDFA_TARGET inline double total_of(Vector v) {
  const Vector copies[] = {v, v, v, v};
  return lane_sums(copies)[0];
}

// Entries beyond the last whole vector are loaded one by one, just as the loops below store them.
IDFA_TARGET inline double dot(const double* x, const double* y, std::size_t n) {
  Vector sum[kTileHeight];
  IDFA_UNROLL for (Vector& part : sum) part = broadcast(0.0);
  std::size_t at = 0;
  while (at + kTileHeight * kLanes <= n) {
    IDFA_UNROLL for (Vector& part : sum) {
      part = multiply_add(load(x + at), load(y + at), part);
      at += kLanes;
    }
  }
  IDFA_UNROLL for (std::size_t i = 1; i < kTileHeight; ++i) sum[0] += sum[i];
  for (; at + kLanes <= n; at += kLanes) sum[0] = multiply_add(load(x + at), load(y + at), sum[0]);
  double rest = 0.0;
  for (; at < n; ++at) rest += x[at] * y[at];
  return total_of(sum[0]) + rest;
}

IDFA_TARGET inline CenteredSums centered_sums(const double* x, double center, const double* weights,
                                              std::size_t n) {
  Vector sum = broadcast(0.0);
  Vector squares = sum;
  for (std::size_t at = 0; at < n; at += kLanes) {
    const bool whole = at + kLanes <= n;
    const Vector centered = (whole ? load(x + at) : load_first(x + at, n - at)) - broadcast(center);
    const Vector weighted =
        centered * (whole ? load(weights + at) : load_first(weights + at, n - at));
    sum += weighted;
    squares = multiply_add(weighted, centered, squares);
  }
  return {total_of(sum), total_of(squares)};
}

IDFA_TARGET inline void add_scaled(double scale, const double* x, double* y, std::size_t n) {
  const Vector factor = broadcast(scale);
  std::size_t at = 0;
  for (; at + kLanes <= n; at += kLanes) {
    store(y + at, multiply_add(factor, load(x + at), load(y + at)));
  }
  for (; at < n; ++at) y[at] += scale * x[at];
}

IDFA_TARGET inline void add_elementwise(const double* x, const double* y, double* out,
                                        std::size_t n) {
  std::size_t at = 0;
  for (; at + kLanes <= n; at += kLanes) {
    store(out + at, multiply_add(load(x + at), load(y + at), load(out + at)));
  }
  for (; at < n; ++at) out[at] += x[at] * y[at];
}

IDFA_TARGET inline void multiply_elementwise(const double* x, const double* y, double* out,
                                             std::size_t n) {
  std::size_t at = 0;
  for (; at + kLanes <= n; at += kLanes) store(out + at, load(x + at) * load(y + at));
  for (; at < n; ++at) out[at] = x[at] * y[at];
}

IDFA_TARGET inline void damp_loadings(double* x, double delta, double* products, std::size_t n) {
  for (std::size_t at = 0; at < n; at += kLanes) {
    const std::size_t count = std::min(kLanes, n - at);
    const Vector loadings = load_first(x + at, count);
    const Vector squares = multiply_add(loadings, loadings, broadcast(delta));
    store_first(products + at, load_first(products + at, count) * squares, count);
    store_first(x + at, loadings / squares, count);
  }
}

IDFA_TARGET inline void subtract(const double* x, const double* y, double* out, std::size_t n) {
  std::size_t at = 0;
  for (; at + kLanes <= n; at += kLanes) store(out + at, load(x + at) - load(y + at));
  for (; at < n; ++at) out[at] = x[at] - y[at];
}

IDFA_TARGET inline double largest(const double* x, std::size_t n) {
  Vector most = broadcast(0.0);
  for (std::size_t at = 0; at < n; at += kLanes) {
    const Vector some = at + kLanes <= n ? load(x + at) : load_first(x + at, n - at);
    most = larger(larger(some, -some), most);
  }
  double out = 0.0;
  IDFA_UNROLL for (std::size_t i = 0; i < kLanes; ++i) out = std::max(out, most[i]);
  return out;
}

IDFA_TARGET inline void scale_rows(const View& a, const double* scale, double* out,
                                   std::size_t out_stride) {
  const std::size_t n = a.rows;
  for (std::size_t j = 0; j < a.cols; ++j, out += out_stride) {
    const double* x = a.data + j * a.stride;
    const double center = a.center ? a.center[j] : 0.0;
    std::size_t at = 0;
    for (; at + kLanes <= n; at += kLanes) {
      store(out + at, (load(x + at) - broadcast(center)) * load(scale + at));
    }
    for (; at < n; ++at) out[at] = (x[at] - center) * scale[at];
  }
}

template <bool Partial>
IDFA_TARGET inline Vector some_row_products(const View& a, const View& b, std::size_t row) {
  Vector sum = broadcast(0.0);
  for (std::size_t j = 0; j < a.cols; ++j) {
    sum = multiply_add(load_some<Partial>(a.data + j * a.stride + row, a.rows - row),
                       load_some<Partial>(b.data + j * b.stride + row, a.rows - row), sum);
  }
  return sum;
}

IDFA_TARGET inline void row_products(const View& a, const View& b, double* out) {
  std::size_t row = 0;
  for (; row + kLanes <= a.rows; row += kLanes)
    store(out + row, some_row_products<false>(a, b, row));
  if (row < a.rows) store_first(out + row, some_row_products<true>(a, b, row), a.rows - row);
}

inline Kernels kernels(const char* name) {
  return {name,       add_product,     add_crossprod,        dot,      centered_sums,
          add_scaled, add_elementwise, multiply_elementwise, subtract, largest,
          scale_rows, row_products,    damp_loadings};
}
