//! Results as HTML, SVG, CSV, LaTeX and VTU.
