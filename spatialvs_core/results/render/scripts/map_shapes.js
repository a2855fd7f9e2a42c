// Turns the geometry that Shapes.packed sends into paths that a canvas can draw.
// A box is [left, top, right, bottom], on a grid whose y runs down.

// The whole numbers in a text from packing.encode: five bits a character, lowest first, with signs in zigzag form.
function decode(text) {
  const numbers = [];
  for (let at = 0, value = 0, shift = 0; at < text.length; at++) {
    const group = text.charCodeAt(at) - 63;
    value |= (group & 31) << shift;
    shift += 5;
    if (group < 32) {
      numbers.push((value >>> 1) ^ -(value & 1));
      value = shift = 0;
    }
  }
  return Int32Array.from(numbers);
}

// Each ring as [x, y, x, y, ...]. The points come as steps from the one before, and `sizes` counts each ring's.
function unpackRings({ sizes, steps }) {
  const xy = decode(steps);
  for (let at = 2; at < xy.length; at++) xy[at] += xy[at - 2];
  let end = 0;
  return Array.from(decode(sizes), (size) => xy.subarray(end, (end += 2 * size)));
}

// The path and the bounding box of some rings. A ring of one point is an area that has no outline.
function shapeOf(rings) {
  const path = new Path2D();
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const ring of rings) {
    path.moveTo(ring[0], ring[1]);
    for (let at = 0; at < ring.length; at += 2) {
      const x = ring[at], y = ring[at + 1];
      path.lineTo(x, y);
      box[0] = Math.min(box[0], x);
      box[1] = Math.min(box[1], y);
      box[2] = Math.max(box[2], x);
      box[3] = Math.max(box[3], y);
    }
  }
  return { path, box, isPoint: rings.length > 0 && rings[0].length === 2 };
}

function unpack(shapes) {
  const rings = unpackRings(shapes.areas);
  let end = 0;
  return {
    ...shapes,
    areas: Array.from(decode(shapes.ringCounts), (count) => shapeOf(rings.slice(end, (end += count)))),
    outlines: unpackLines(shapes.outlines),
    borders: unpackLines(shapes.borders),
    landmarkOf: decode(shapes.landmarkOf),
  };
}

// One path a line, because a canvas strokes many short paths far faster than one long one.
function unpackLines(lines) {
  return unpackRings(lines).filter((ring) => ring.length).map((ring) => shapeOf([ring]));
}

function middleOf([left, top, right, bottom]) {
  return [(left + right) / 2, (top + bottom) / 2];
}
