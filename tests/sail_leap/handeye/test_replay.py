import pickle
from io import BytesIO

import pytest
from PIL import Image
from playwright.sync_api import expect

from sail_leap.handeye import Problem, on, solve
from tests.pages import open_page, packed_values


@pytest.fixture
def watch(page, sail_blocks, tmp_path):
    """Opens the replay of a run, and returns the run's data."""

    def open_replay(*arguments):
        sail_blocks(*arguments, "--html", tmp_path / "replay.html")
        open_page(page, tmp_path / "replay.html")
        return packed_values(tmp_path / "replay.html", "replay")

    return open_replay


def open_outcome(page, tmp_path, outcome):
    outcome.save(tmp_path / "replay.html")
    open_page(page, tmp_path / "replay.html")
    return packed_values(tmp_path / "replay.html", "replay")


def scrub(page, time):
    page.eval_on_selector(
        ".scrubber",
        "(slider, time) => { slider.value = time; slider.dispatchEvent(new Event('input')); }",
        time,
    )


def shown(page, view):
    return set(page.get_attribute(f".{view} canvas", "aria-label").split(", "))


def picture(page):
    return page.eval_on_selector(".truth canvas", "canvas => canvas.toDataURL()")


def test_scrubbing_goes_from_the_start_to_the_goal(page, watch):
    run = watch("--hands", 2, "--slip", 0.2, "--meddle", 1)
    start = picture(page)
    assert {"b on s", "o on the table"} <= shown(page, "truth")
    assert page.text_content(".belief .note") == "knows nothing yet"

    [(meddled, _, remark, _)] = [remark for remark in run["remarks"] if remark[1] == "meddler"]
    scrub(page, meddled + 0.01)
    assert f"wrong about {remark.split()[1][0]}" in page.text_content(".belief .note")
    assert shown(page, "truth") != shown(page, "belief")

    scrub(page, run["seconds"])
    assert shown(page, "truth") == shown(page, "belief") == shown(page, "goal")
    assert page.text_content(".goal .note") == "7 of 7 in place"
    assert "finds the goal met" in page.text_content(".story li:last-child")
    assert picture(page) != start


def test_play_runs_to_the_end_and_can_be_paused(page, watch):
    run = watch()
    page.click(".play")
    page.wait_for_function("document.querySelector('.scrubber').valueAsNumber > 0")
    page.get_by_role("button", name="Pause").click()
    assert page.text_content(".play") == "Play"
    assert float(page.input_value(".scrubber")) < run["seconds"]
    page.select_option(".speed", "256")
    page.click(".play")
    page.wait_for_selector(".play:text('Play')")
    assert float(page.input_value(".scrubber")) == pytest.approx(run["seconds"])


def test_the_replay_and_the_timeline_move_each_other(page, watch):
    run = watch()
    assert not page.is_visible("#sail-timeline")
    page.click("summary")
    scrub(page, 5)
    expect(page.locator("#sail-timeline .position")).to_contain_text("time 5")  # It draws a frame later.
    lanes = page.locator("#sail-timeline .scroller")
    lanes.click(position={"x": lanes.bounding_box()["width"] * 0.8, "y": 60})
    assert run["seconds"] / 2 < float(page.input_value(".scrubber")) < run["seconds"]


def test_the_timeline_has_a_lane_for_each_of_the_robots_processes(watch, tmp_path):
    watch("--hands", 2)
    lanes = packed_values(tmp_path / "replay.html", "timeline")["lanes"]
    names = {name.split(" #")[0] for name, *_ in lanes}
    assert names == {"main", "planner", "foreman", "hand 1", "hand 2", "monitor"}


# The times at which a hand, or the block in it, is drawn across a block that stands.
OVERLAPS = """times => {
  const pen = document.querySelector(".truth canvas").getContext("2d");
  const slider = document.querySelector(".scrubber");
  let standing, moving, last;
  pen.roundRect = (x, y, w, h) => (pen.shadowBlur ? moving : standing).push([x, y, x + w, y + h]);
  pen.moveTo = (x, y) => (last = [x, y]);
  pen.lineTo = (x, y) => {
    const [[x0, y0], r] = [last, pen.lineWidth / 2];
    moving.push([Math.min(x0, x) - r, Math.min(y0, y) - r, Math.max(x0, x) + r, Math.max(y0, y) + r]);
    last = [x, y];
  };
  const meet = (a, b) => [0, 1].every((i) => Math.min(a[i + 2], b[i + 2]) - Math.max(a[i], b[i]) > 0.5);
  return times.filter((time) => {
    [standing, moving] = [[], []];
    slider.value = time;
    slider.dispatchEvent(new Event("input"));
    return !moving.length || moving.some((one) => standing.some((other) => meet(one, other)));
  });
}"""


@pytest.mark.parametrize("options", ["", "--hands 3 --slip 0.2 --meddle 2"])
def test_no_hand_is_drawn_through_a_tower(options, page, watch, problem_file, random_facts):
    run = watch(problem_file(*random_facts(12, 5)), *options.split())
    assert overlaps(page, run) == []


def overlaps(page, run, samples=400):
    mishaps = [time for time, _, _, is_trouble in run["remarks"] if is_trouble]
    times = [run["seconds"] * step / samples for step in range(samples)]
    # Just after a mishap, a block is in the air.
    return page.evaluate(OVERLAPS, [t for t in times if not any(0 <= t - at < 0.4 for at in mishaps)])


def test_hostile_names_are_only_text_even_in_a_narrow_window(page, watch, problem_file, facts_of):
    names = ["</script><img/src=x>", "__proto__", "<!--", "7", "x" * 300]
    page.set_viewport_size({"width": 360, "height": 700})
    problem = problem_file(facts_of([names[1:]], held=names[0]), facts_of([names[::-1]]))
    problem.write_text(problem.read_text().replace("made-up", "</title><img/src=y>" + "y" * 300))
    scrub(page, watch(problem)["seconds"])
    assert f"{names[0]} on __proto__" in shown(page, "truth")
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize(
    ("towers", "held", "goal", "note"),
    [
        (["ab"], "c", ["on a b", "on b a"], "is impossible"),
        ([], None, [], "0 of 0 in place"),
        (["ab", "c"], None, ["holding b", "clear a"], "2 of 2 in place; dashed: anywhere"),
    ],
)
def test_unusual_goals(towers, held, goal, note, page, watch, problem_file, facts_of):
    scrub(page, watch(problem_file(facts_of(towers, held), goal))["seconds"])
    assert page.text_content(".goal .note") == note


def test_the_plan_is_a_list_that_follows_and_moves_the_replay(page, watch, tmp_path):
    watch("--plan", tmp_path / "plan")
    plan = (tmp_path / "plan").read_text().splitlines()
    assert page.locator(".plan li").all_text_contents() == plan
    page.locator(".plan button").nth(3).click()
    assert page.locator(".plan .done").all_text_contents() == plan[:4]
    assert page.text_content(".plan [aria-current]") == plan[3]
    assert page.text_content(".plan .note") == "4 of 14"


def test_the_eyes_report_marks_what_it_misread(page, tmp_path):
    def eye(picture):
        return {"b": 7}

    outcome = solve(Problem.from_towers(["ab"], []), eye=eye)
    outcome.save(tmp_path / "replay.html")
    open_page(page, tmp_path / "replay.html")
    assert page.text_content(".eye .note") == "none yet"
    scrub(page, outcome.seconds)
    assert page.locator(".eye li").all_text_contents() == ["b on spot 7", "a not seen"]
    assert page.text_content(".eye .trouble") == "b on spot 7"


# Each text that a view draws, and the size of its letters.
LABELS = """view => {
  const [pen, drawn] = [document.querySelector(`.${view} canvas`).getContext("2d"), {}];
  pen.fillText = (text) => (drawn[text] = parseFloat(pen.font.match(/[\\d.]+px/)));
  document.querySelector(".scrubber").dispatchEvent(new Event("input"));
  return drawn;
}"""


@pytest.mark.parametrize("towers", [1, 5, 30])
def test_thirty_names_can_be_read(towers, page, watch, problem_file, facts_of):
    blocks = [f"b{number}" for number in range(30)]
    start, goal = ([order[first::towers] for first in range(towers)] for order in (blocks, blocks[::-1]))
    scrub(page, watch(problem_file(facts_of(start), facts_of(goal)))["seconds"])
    for view in ("truth", "belief", "goal"):
        sizes = page.evaluate(LABELS, view)
        assert min(sizes[block] for block in blocks) >= 9.5
    assert page.evaluate("document.documentElement.scrollWidth") == 1280


def test_a_world_of_ones_own_has_a_replay_even_after_pickling(page, tmp_path, shelf_world):
    outcome = pickle.loads(pickle.dumps(solve(Problem.from_towers(["ab"], ["ba"]), world=shelf_world)))
    outcome.save(tmp_path / "replay.html")
    open_page(page, tmp_path / "replay.html")
    page.locator(".plan button").first.click()
    assert shown(page, "belief") == {"a on the table", "b in a hand"}
    scrub(page, outcome.seconds)
    assert page.text_content(".goal .note") == "2 of 2 believed in place"
    assert page.locator(".truth:visible, .cameras:visible, details").count() == 0


def test_each_camera_shows_a_named_cube_on_each_block(page, watch, problem_file, facts_of):
    run = watch(problem_file(facts_of([["<b>"], ["c"]]), ["on <b> c"]), "--physics")
    before = page.locator(".frames image").first.get_attribute("href")
    scrub(page, run["seconds"])
    assert page.locator(".frames image").first.get_attribute("href") != before
    assert page.locator(".frames text").all_text_contents() == ["<b>", "c"] * 2
    assert page.locator(".belief:visible, .goal:visible").count() == 2
    colours = page.eval_on_selector_all(".frames path", COLOURS_IN_OUTLINES)
    assert [green < red / 3 for red, green in colours] == [True, False] * 2  # Red, then orange.
    assert all(red > 1.3 * green for red, green in colours)

    page.locator(".plan button").first.click()
    _, images = next(frame for frame in run["frames"] if frame[0] > run["plan"][0][0])
    assert page.locator(".frames image").first.get_attribute("href").endswith(images[0])
    assert page.text_content(".plan [aria-current]") == "(pick-up <b>)"

    cube = page.locator(".frames path").last
    usual = cube.bounding_box()["width"]
    page.get_by_label("Camera 2").click()
    assert cube.bounding_box()["width"] > 1.5 * usual
    page.keyboard.press("Escape")
    assert cube.bounding_box()["width"] == usual


COLOURS_IN_OUTLINES = """paths => Promise.all(paths.map(async (path) => {
  const frame = new Image();
  frame.src = path.closest("svg").querySelector("image").href.baseVal;
  await frame.decode();
  const [pen, box] = [new OffscreenCanvas(frame.width, frame.height).getContext("2d"), path.getBBox()];
  pen.drawImage(frame, 0, 0);
  return [...pen.getImageData(box.x + box.width / 2, box.y + box.height / 2, 1, 1).data.slice(0, 2)];
}))"""


def test_a_notebook_shows_each_replay_in_a_frame_of_its_own(page, tmp_path):
    cells = [
        solve(Problem.from_towers(["ab"], ["ba"], name=name))._repr_html_() for name in ('"><img>', "two")
    ]
    (path := tmp_path / "notebook.html").write_text("<meta charset=utf-8>" + "".join(cells), encoding="utf-8")
    page.goto(path.as_uri())
    for number, name in enumerate(('"><img>', "two")):
        expect(page.frame_locator("iframe").nth(number).locator("h1")).to_have_text(name)
    assert page.evaluate("[document.images.length, document.querySelector('iframe').contentDocument]") == [
        0,
        None,
    ]


def now_shown(page):
    return pytest.approx(float(page.input_value(".scrubber")))


def test_buttons_and_keys_step_from_event_to_event(page, watch):
    run = watch("--slip", 0.3)
    times = sorted({row[0] for row in run["remarks"] + run["plan"]})
    page.click(".next")
    assert times[0] == now_shown(page)
    for time in times[1:6]:
        page.keyboard.press("ArrowRight")
        assert time == now_shown(page)
    page.click(".previous")
    assert times[4] == now_shown(page)
    page.focus(".scrubber")
    for key, time in [("ArrowLeft", times[3]), ("End", times[-1]), ("ArrowRight", times[-1]), ("Home", 0)]:
        page.keyboard.press(key)
        assert time == now_shown(page)

    for elsewhere in (
        ".next",
        ".plan button",
        ".mishaps button",
        ".play",
        "summary",
        "#sail-timeline .scroller",
    ):
        page.locator(elsewhere).first.click()
        before = page.text_content(".play")
        page.keyboard.press("Space")
        assert page.text_content(".play") != before
        page.keyboard.press("Space")
        assert page.text_content(".play") == before
        page.keyboard.press("Home")
    page.get_by_label("Filter by text").press_sequentially("a b")
    assert page.get_by_label("Filter by text").input_value() == "a b"


def test_with_two_hands_actions_are_in_order_of_time_and_ticks_lead_to_each_mishap(page, watch, tmp_path):
    run = watch("--hands", 2, "--slip", 0.2, "--meddle", 2, "--plan", tmp_path / "plan")
    handed_out = (tmp_path / "plan").read_text().splitlines()
    listed = page.locator(".plan li").all_text_contents()
    times = page.eval_on_selector_all(".plan button", "buttons => buttons.map(({ value }) => Number(value))")
    assert times == sorted(times)
    assert listed != handed_out
    assert sorted(listed) == sorted(handed_out)

    mishaps = [(time, f"{who} {text}") for time, who, text, is_trouble in run["remarks"] if is_trouble]
    assert len(mishaps) > 3
    for tick in page.locator(".mishaps button").all():
        for line in tick.get_attribute("title").splitlines():
            time, words = mishaps.pop(0)
            assert line.endswith(words)
            tick.click()
            assert time == now_shown(page)
            assert words in page.text_content(".story")
    assert mishaps == []


# The width and the height of each block that a view draws, by its name.
BOXES = """view => {
  const pen = document.querySelector(`.${view} canvas`).getContext("2d");
  const boxes = {};
  let last;
  pen.roundRect = (x, y, width, height) => (last = [width, height]);
  pen.fillText = (text) => (boxes[text] ??= last);
  document.querySelector(".scrubber").dispatchEvent(new Event("input"));
  return boxes;
}"""


def test_blocks_have_their_true_sizes_in_the_scene_and_their_measured_ones_in_the_belief(page, tmp_path):
    def eye(picture):
        return picture, {"a": 3, "b": 6, "c": 2}

    problem = Problem.from_towers(["ab", "cd"], ["bdac"], sizes={"a": 3, "b": 6, "c": 5})
    run = open_outcome(page, tmp_path, solve(problem, eye=eye, hands=2))
    scrub(page, run["seconds"])
    assert page.text_content(".belief .note") == "is wrong about c"
    for view, sizes in {"truth": [3, 6, 5, 4], "belief": [3, 6, 2, 4], "goal": [3, 6, 5, 4]}.items():
        boxes = page.evaluate(BOXES, view)
        for measure in (0, 1):
            drawn = [6 * boxes[block][measure] / boxes["b"][measure] for block in "abcd"]
            assert drawn == pytest.approx(sizes, abs=0.2)
    assert "18 cm" in boxes
    assert overlaps(page, run, samples=100) == []


def test_a_dropped_block_is_lost_and_a_moved_one_has_a_red_outline_in_the_dark(page, watch):
    def red_pixels():
        image = Image.open(BytesIO(page.locator(".truth canvas").screenshot())).convert("RGB")
        colours = image.getcolors(image.width * image.height)
        return sum(count for count, (red, green, blue) in colours if red > 200 and max(green, blue) < 80)

    page.emulate_media(color_scheme="dark")
    run = watch("--slip", 0.3)
    time, text = next((time, text) for time, _, text, _ in run["remarks"] if text.startswith("drops"))
    scrub(page, time + 0.01)
    assert page.text_content(".belief .note") == f"has lost {text[-1]}"
    assert red_pixels() == 0

    watch("--meddle", 1)
    page.locator(".mishaps button").first.click()
    assert page.text_content(".belief .note").startswith("is wrong about")
    assert red_pixels() > 300


# Where the true scene draws each block's name.
PLACES = """() => {
  const places = {};
  document.querySelector(".truth canvas").getContext("2d").fillText = (text, x, y) => (places[text] = [x, y]);
  document.querySelector(".scrubber").dispatchEvent(new Event("input"));
  return places;
}"""


def test_a_tick_shows_a_moved_block_where_it_has_been_left(page, watch):
    run = watch("--meddle", 1)
    page.locator(".mishaps button").first.click()
    time, block, _, _ = next(change for change in run["truth"] if change[3] is None)
    at_the_tick = page.evaluate(PLACES)[block]
    scrub(page, time - 0.001)
    assert page.evaluate(PLACES)[block] != at_the_tick


def test_the_reason_why_a_search_is_not_met_keeps_its_lines(page, tmp_path):
    outcome = solve(Problem.from_towers([["<b>"]], on("<b>", "<b>")))
    open_outcome(page, tmp_path, outcome)
    headline, reasons = outcome.failure.split("\n", 1)
    assert page.text_content(".summary").endswith(f"Reason: {headline}.")
    assert page.inner_text(".reasons") == reasons


def test_a_notebooks_frame_scrolls_to_the_timeline(page, tmp_path):
    frame = solve(Problem.from_towers(["ab"], ["ba"]))._repr_html_()
    (path := tmp_path / "notebook.html").write_text("<meta charset=utf-8>" + frame, encoding="utf-8")
    page.goto(path.as_uri())
    replay = page.frame_locator("iframe")
    replay.locator("#sail-processes > summary").click()
    expect(replay.get_by_role("application")).to_be_in_viewport(ratio=1)


def test_a_block_that_is_named_after_a_paint_is_drawn_in_it(page, tmp_path):
    run = open_outcome(page, tmp_path, solve(Problem.from_towers([["red", "a"]], [["a", "red"]])))
    assert run["paints"] == [["red", [220, 40, 40]]]
