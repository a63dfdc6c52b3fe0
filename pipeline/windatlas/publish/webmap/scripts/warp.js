// From a place on the page (EPSG:3857) to the run's grid, through the nodes that geometry.py computed.

const BOUNDS = L.latLngBounds(DATA.frame.bounds);
const NORTH_WEST = map.project(BOUNDS.getNorthWest(), 0);
const EXTENT = map.project(BOUNDS.getSouthEast(), 0).subtract(NORTH_WEST);

/** The first of the four nodes around a position, and their weights in Lagrange's cubic. */
function cubic(share) {
  const at = share * (DATA.frame.nodes - 1);
  const first = Math.min(Math.max(Math.floor(at) - 1, 0), DATA.frame.nodes - 4);
  const [a, b, c, d] = [0, 1, 2, 3].map((node) => at - first - node);
  return [first, [(-b * c * d) / 6, (a * c * d) / 2, (-a * b * d) / 2, (a * b * c) / 6]];
}

/** The column and row, with their fractions, of a pixel at zoom 0. */
function gridPosition(x, y) {
  const { nodes, across, down } = DATA.frame;
  const [left, xWeights] = cubic((x - NORTH_WEST.x) / EXTENT.x);
  const [top, yWeights] = cubic((y - NORTH_WEST.y) / EXTENT.y);
  let column = 0;
  let row = 0;
  for (let j = 0; j < 4; j++) {
    for (let i = 0; i < 4; i++) {
      const node = (top + j) * nodes + left + i;
      column += xWeights[i] * yWeights[j] * across[node];
      row += xWeights[i] * yWeights[j] * down[node];
    }
  }
  return [column * DATA.grid.columns, row * DATA.grid.rows];
}

/** The number of the cell at a column and row, or -1 beyond the grid. */
function cellNumber(column, row) {
  const { columns, rows } = DATA.grid;
  return column >= 0 && column < columns && row >= 0 && row < rows ? (row | 0) * columns + (column | 0) : -1;
}

function cellAt(latlng) {
  const { x, y } = map.project(latlng, 0);
  return BOUNDS.pad(0.01).contains(latlng) ? cellNumber(...gridPosition(x, y)) : -1;
}
