#pragma once

#include <rodeo/design_space.hpp>

namespace rodeo {

/// The largest ratio of a composite's conductivities that the mesh shows truly.
double resolved_anisotropy(const Mesh& mesh);

/// A mesh leaks heat across layers that insulate too well. Where that leak could help, as in tracking a target, an
/// optimiser would tune it. This mixes each composite of `trial` with the isotropic one, until it is no more
/// anisotropic than the mesh can show, or than it is in `current`.
Design with_resolved_layers(const DesignSpace& space, const Design& current, Design trial);

} // namespace rodeo
