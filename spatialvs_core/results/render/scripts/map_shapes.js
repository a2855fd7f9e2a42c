// Unpacks Shapes.packed.

// The reverse of packing.encode.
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

function unpackRings({ sizes, steps }) {
  const xy = decode(steps);
  for (let at = 2; at < xy.length; at++) xy[at] += xy[at - 2];
  let end = 0;
  return Array.from(decode(sizes), (size) => xy.subarray(end, (end += 2 * size)));
}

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
