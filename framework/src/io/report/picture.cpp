#include "io/report/picture.hpp"

#include "io/report/drawing.hpp"

#include <cairo.h>
#include <rodeo/error.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace rodeo {
namespace {

constexpr std::size_t left_margin = 92;
constexpr std::size_t top_margin = 62;
constexpr std::size_t bottom_margin = 60;
constexpr std::size_t bar_gap = 28;
constexpr std::size_t bar_width = 20;
constexpr std::size_t bar_labels = 110;
constexpr double tick_length = 5;

struct Frame {
  std::size_t left;
  std::size_t top;
  std::size_t width;
  std::size_t height;

  double x(double share) const {
    return static_cast<double>(left) - 0.5 + std::round(share * static_cast<double>(width + 1));
  }
  double y(double share) const {
    return static_cast<double>(top) - 0.5 + std::round((1 - share) * static_cast<double>(height + 1));
  }
};

/// Cairo draws black ink on a mask. Ink and θ then share one palette, which makes the file small and quick to write.
class Canvas {
public:
  Canvas(std::size_t width, std::size_t height)
      : width_(width), height_(height), pixels_(width * height, shades),
        surface_(cairo_image_surface_create(CAIRO_FORMAT_A8, static_cast<int>(width), static_cast<int>(height)),
                 cairo_surface_destroy),
        cairo_(cairo_create(surface_.get()), cairo_destroy) {
    cairo_select_font_face(cairo_.get(), "DejaVu Sans", CAIRO_FONT_SLANT_NORMAL, CAIRO_FONT_WEIGHT_NORMAL);
    cairo_set_font_size(cairo_.get(), 14);
    cairo_set_line_width(cairo_.get(), 1);
    cairo_font_options_t* options = cairo_font_options_create();
    cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
    cairo_set_font_options(cairo_.get(), options);
    cairo_font_options_destroy(options);
  }

  /// Paints theta(column, row) into the frame, and outlines it.
  template <class Theta> void paint(const Frame& frame, const Theta& theta) {
    for (std::size_t row = 0; row < frame.height; ++row)
      for (std::size_t column = 0; column < frame.width; ++column)
        if (const double value = theta(column, row); std::isfinite(value))
          pixels_[(frame.top + row) * width_ + frame.left + column] = static_cast<std::uint8_t>(
              value == third_material_value ? shades + 12 : std::clamp(value, 0.0, 1.0) * (shades - 1) + 0.3);
    cairo_rectangle(cairo_.get(), frame.x(0), frame.y(1), frame.x(1) - frame.x(0), frame.y(0) - frame.y(1));
    cairo_stroke(cairo_.get());
  }

  void line(double x, double y, double dx, double dy) {
    cairo_move_to(cairo_.get(), x, y);
    cairo_rel_line_to(cairo_.get(), dx, dy);
    cairo_stroke(cairo_.get());
  }

  /// `anchor` is 0 for text that starts at the point, and 1 for text that ends there.
  void text(const std::string& words, double x, double y, double anchor, bool upright = false) {
    cairo_text_extents_t extents{};
    cairo_text_extents(cairo_.get(), words.c_str(), &extents);
    cairo_save(cairo_.get());
    cairo_translate(cairo_.get(), x, y);
    cairo_rotate(cairo_.get(), upright ? -std::numbers::pi / 2 : 0);
    cairo_move_to(cairo_.get(), -anchor * extents.x_advance, 5);
    cairo_show_text(cairo_.get(), words.c_str());
    cairo_restore(cairo_.get());
    cairo_new_path(cairo_.get());
  }

  std::string png() {
    cairo_surface_flush(surface_.get());
    if (const cairo_status_t status = cairo_status(cairo_.get()); status != CAIRO_STATUS_SUCCESS)
      warn(std::string("the picture's labels are incomplete: ") + cairo_status_to_string(status) +
           ". Install the DejaVu fonts.");
    const std::uint8_t* ink = cairo_image_surface_get_data(surface_.get());
    for (std::size_t row = 0; row < height_ && ink != nullptr;
         ++row, ink += cairo_image_surface_get_stride(surface_.get()))
      for (std::size_t column = 0; column < width_; ++column)
        if (ink[column] >= 8)
          pixels_[row * width_ + column] = static_cast<std::uint8_t>(shades + ink[column] / 8);
    std::vector<Colour> colours(256);
    for (std::size_t i = 0; i < shades; ++i)
      colours[i] = colour_of(Palette::material, static_cast<double>(i) / (shades - 1));
    for (std::size_t grey = 0; grey < 32; ++grey)
      colours[shades + grey].fill(static_cast<std::uint8_t>(255 - grey * 255 / 31));
    return encode_png(pixels_.data(), width_, height_, colours);
  }

private:
  static constexpr std::uint8_t shades = 223; // of θ; 32 greys follow, from white to black

  std::size_t width_;
  std::size_t height_;
  std::vector<std::uint8_t> pixels_;
  std::unique_ptr<cairo_surface_t, void (*)(cairo_surface_t*)> surface_;
  std::unique_ptr<cairo_t, void (*)(cairo_t*)> cairo_;
};

void draw_axes(Canvas& canvas, const Frame& frame, const Section& section, const Wording& words) {
  const auto share = [&](const Tick& tick, std::size_t side) {
    return (tick.value - section.low(side)) / (section.high(side) - section.low(side));
  };
  for (const Tick& tick :
       length_ticks(section.low(0), section.high(0), static_cast<double>(frame.width) / 110, words.length_factor)) {
    canvas.line(frame.x(share(tick, 0)), frame.y(0), 0, tick_length);
    canvas.text(tick.label, frame.x(share(tick, 0)), frame.y(0) + 16, 0.5);
  }
  for (const Tick& tick : length_ticks(section.low(1), section.high(1),
                                       std::max(2.0, static_cast<double>(frame.height) / 110), words.length_factor)) {
    canvas.line(frame.x(0), frame.y(share(tick, 1)), -tick_length, 0);
    canvas.text(tick.label, frame.x(0) - 9, frame.y(share(tick, 1)), 1);
  }
  canvas.text(words.axis(section.axis(0)), frame.x(0.5), frame.y(0) + 40, 0.5);
  canvas.text(words.axis(section.axis(1)), frame.x(0) - 76, frame.y(0.5), 0.5, true);
  canvas.text(section.caption(words), frame.x(0.5), frame.y(1) - 14, 0.5);
}

void draw_colour_bar(Canvas& canvas, const Frame& bar, const Composites& materials, const Wording& words) {
  canvas.paint(bar, [&](std::size_t /*column*/, std::size_t row) {
    return 1 - static_cast<double>(row) / static_cast<double>(bar.height - 1);
  });
  for (const Tick& tick : ticks(0, 1, 5)) {
    canvas.line(bar.x(1), bar.y(tick.value), tick_length, 0);
    canvas.text(words.has_names ? percent(1 - tick.value) : tick.label, bar.x(1) + 9, bar.y(tick.value), 0);
  }
  canvas.text(words.has_names ? "share of " + words.beta : "θ, the fraction of α",
              bar.x(1) + (words.has_names ? 66 : 56), bar.y(0.5), 0.5, true);
  canvas.text(words.has_names ? words.alpha : "α = " + show(materials.alpha), bar.x(0), bar.y(1) - 20, 0);
  canvas.text(words.has_names ? words.beta : "β = " + show(materials.beta), bar.x(0), bar.y(0) + 22, 0);
}

} // namespace

std::string draw_design(const std::vector<Section>& sections, const std::vector<Raster>& theta,
                        const Composites& materials, const Wording& words, const std::string& title) {
  std::size_t height = 220;
  std::size_t width = 0;
  for (const Raster& raster : theta) {
    height = std::max(height, raster.height);
    width += left_margin + raster.width;
  }
  const std::size_t whole_width = std::max<std::size_t>(560, width + bar_gap + bar_width + bar_labels);
  Canvas canvas(whole_width, top_margin + height + bottom_margin);
  canvas.text(title, static_cast<double>(whole_width) / 2, 20, 0.5);
  for (std::size_t i = 0, left = left_margin; i < theta.size(); left += theta[i++].width + left_margin) {
    const Raster& raster = theta[i];
    const Frame frame{left, top_margin + (height - raster.height) / 2, raster.width, raster.height};
    canvas.paint(frame,
                 [&](std::size_t column, std::size_t row) { return raster.values[row * raster.width + column]; });
    draw_axes(canvas, frame, sections[i], words);
  }
  draw_colour_bar(canvas, {width + bar_gap, top_margin, bar_width, height}, materials, words);
  return canvas.png();
}

} // namespace rodeo
