from tests.pages import open_page

ROW, AXIS, STRIP, HEADING = 30, 26, 18, 22
COLOURS = {"running": (0, 114, 178), "ready": (240, 176, 48), "waiting": (221, 225, 231)}


class Timeline:
    """The page, as a user meets it. Each action returns once it has been drawn."""

    def __init__(self, page, trace, path):
        trace.save(path)
        open_page(page, path)
        self.page, self.trace = page, trace
        self.settle()
        self.axis = AXIS + STRIP * page.is_visible(".figures")  # While the runs are in a row.

    def settle(self):
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def text(self, selector):
        self.settle()
        return " ".join(self.page.inner_text(selector).split())

    def press(self, *keys):
        self.page.focus(".scroller")
        for key in keys:
            self.page.keyboard.press(key)
        self.settle()

    def point(self, share, row):
        """So far along the chart, in the middle of a lane; the names are short, so they take 70 to 100 px."""
        box = self.page.locator("canvas").bounding_box()
        return box["x"] + 100 + share * (box["width"] - 108), box["y"] + self.axis + (row + 0.5) * ROW

    def select(self, row):
        self.page.locator("canvas").click(position={"x": 20, "y": self.axis + (row + 0.5) * ROW})

    def hover(self, share, row):
        """The tooltip there."""
        self.settle()
        self.page.mouse.move(*self.point(share, row))
        return self.page.get_attribute("canvas", "title")

    def names(self):
        """Those of the rows in view, from the tooltips of their names."""
        self.settle()
        return self.page.evaluate(
            """([axis, row]) => {
                const canvas = document.querySelector("canvas"), box = canvas.getBoundingClientRect();
                const names = [];
                for (let y = axis + row / 2; y < box.height; y += row / 2) {
                    const point = { clientX: box.left + 20, clientY: box.top + y };
                    canvas.dispatchEvent(new PointerEvent("pointermove", point));
                    if (canvas.title && canvas.title !== names.at(-1)) names.push(canvas.title);
                }
                return names;
            }""",
            [self.axis, ROW],
        )

    def waits(self):
        self.settle()
        return [" ".join(row.split()) for row in self.page.locator(".waits tbody tr").all_inner_texts()]

    def find(self, text):
        self.page.fill("[data-filter=process]", text)
        self.settle()

    def figures(self):
        return [" ".join(row.split()) for row in self.page.locator(".figures tr").all_inner_texts()]

    def labels(self):
        """The texts that the chart draws, each with its x and y. It is made to draw them again."""
        self.page.evaluate(
            """() => {
                const pen = document.querySelector("canvas").getContext("2d");
                window.labels = [];
                pen.fillText = (...label) => {
                    labels.push(label);
                    CanvasRenderingContext2D.prototype.fillText.apply(pen, label);
                };
                document.querySelector(".scroller").dispatchEvent(new Event("scroll"));
            }"""
        )
        self.settle()
        return self.page.evaluate("labels")

    def colour_at(self, x, y):
        script = """([x, y]) => {
            const pen = document.querySelector("canvas").getContext("2d");
            return [...pen.getImageData(x, y, 1, 1).data];
        }"""
        return tuple(self.page.evaluate(script, [x, y]))

    def go_to(self, text):
        """Put the cursor on the first record that has this text."""
        self.page.fill("[data-filter=text]", text)
        self.press("Home")
        self.page.fill("[data-filter=text]", "")

    def picture(self):
        self.settle()
        return self.page.evaluate("document.querySelector('canvas').toDataURL()")

    def colours(self, row=None):
        self.settle()
        found = self.page.evaluate(
            """([top, height]) => {
                const canvas = document.querySelector("canvas"), found = new Set();
                const pen = canvas.getContext("2d");
                const { data } = pen.getImageData(0, top, canvas.width, height || canvas.height);
                for (let at = 0; at < data.length; at += 4) found.add(data.slice(at, at + 3).join());
                return [...found];
            }""",
            [0, 0] if row is None else [self.axis + row * ROW, ROW],
        )
        return {tuple(map(int, colour.split(","))) for colour in found}
