// Room for the labels of the decisions in view. labels.py does the same for pictures.

const NEAR = 70, STEP = 11, LABEL_HEIGHT = 17, TURNS = [0, 6, 3, 9, 1, 5, 7, 11, 2, 4, 8, 10];

function svgElement(name, attributes) {
  const element = document.createElementNS(document.getElementById("labels").namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return element;
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "600 12.5px system-ui, sans-serif";

// A name close to its place if that fits, or else its number. Lines run through labels only as the last resort.
function* tries(mark, room, farthest, crowded) {
  const { token } = mark, first = { reach: room + STEP, sparesOthers: true };
  const patient = [{ reach: NEAR }, { text: token, reach: NEAR }, { text: token, reach: farthest, mayCross: true }];
  for (const { text = mark.label, reach, ...how } of [first, ...crowded ? [{ reach: room + 2 * STEP }] : patient]) {
    const width = ruler.measureText(text).width + 4;
    for (let distance = room + 2.5; distance < reach; distance += STEP) {
      for (const turn of TURNS) {
        const across = Math.cos(turn * Math.PI / 6), down = -Math.sin(turn * Math.PI / 6);
        const along = (length) => [mark.x + length * across, mark.y + length * down, 1, 1];
        const line = distance > room + STEP ? Array.from({ length: 12 }, (_, at) => along(room + (distance - room) * at / 11)) : [];
        const [x, y] = along(distance), longer = Math.max(Math.abs(across), Math.abs(down));
        const box = [x + across / longer * width / 2, y + down / longer * LABEL_HEIGHT / 2, width / 2 + 2, LABEL_HEIGHT / 2];
        yield { text, box, line, ...how };
      }
    }
  }
}

const meets = ([x, y, w, h], boxes) => boxes.some((box) => Math.abs(box[0] - x) < box[2] + w && Math.abs(box[1] - y) < box[3] + h);

// Marks are {x, y, label, token} and boxes are [x, y, half width, half height], in pixels. Gives the elements to draw.
// Up to `most` marks all get a label. Of more, only those do whose names fit right beside them.
function placeLabels(marks, others, most, room, width, height, obstacles) {
  const fixed = [...obstacles, ...marks.map(({ x, y }) => [x, y, room, room])], labels = [], dots = [], lines = [], texts = [];
  for (const mark of marks.slice(0, 5 * most)) {
    if (texts.length === most) break;
    for (const { text, box, line, mayCross, sparesOthers } of tries(mark, room, Math.max(width, height), marks.length > most)) {
      const [x, y, w, h] = box;
      if (x < w || y < h || x > width - w || y > height - h || meets(box, labels) || meets(box, fixed)) continue;
      if (sparesOthers && others.some((other) => meets(box, [[other.x, other.y, 4, 4]]))) continue;
      if (!mayCross && (meets(box, dots) || line.some((dot) => meets(dot, labels)))) continue;
      labels.push(box);
      dots.push(...line);
      if (line.length) lines.push(svgElement("line", { x1: line[0][0], y1: line[0][1], x2: line[11][0], y2: line[11][1] }));
      texts.push(Object.assign(svgElement("text", { x, y }), { textContent: text }));
      break;
    }
  }
  return { lines, texts };
}
