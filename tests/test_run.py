import wave

import numpy as np
import pytest
import soundfile
from PIL import Image
from scipy import ndimage

import tapwright

WORDS = np.random.default_rng(0).integers(-32768, 32768, (70_000, 2)) // 256 * 256


def made(**tables):
    return tapwright.design(
        tapwright.Spec(sample_rate=8000, **({"design": {"coefficients": [0.75, 0.5, -0.125]}} | tables))
    )


@pytest.mark.parametrize(
    ("subtype", "form"),
    [("PCM_U8", "WAV"), ("PCM_16", "WAV"), ("PCM_24", "WAVEX"), ("PCM_32", "WAV"), ("FLOAT", "WAV")],
)
def test_wav_of_any_depth_channel_by_channel(tmp_path, subtype, form):
    soundfile.write(tmp_path / "in.wav", WORDS / 32768, 8000, subtype, format=form)
    done, models = tapwright.run(made(), tmp_path / "in.wav", tmp_path / "out.WAV"), [made().model() for _ in range(2)]
    with wave.open(str(tmp_path / "out.WAV")) as file:
        got = np.frombuffer(file.readframes(-1), "<i2").reshape(-1, file.getnchannels())
    assert np.array_equal(got.T, [model(channel) for model, channel in zip(models, WORDS.T, strict=True)])
    assert done["overflows"] == sum(model.overflows for model in models) > 0


def test_a_rate_that_differs_is_reported_and_a_decimator_lowers_it(tmp_path):
    soundfile.write(tmp_path / "in.wav", WORDS[:99] / 32768, 44100)
    done = tapwright.run(
        made(design={"coefficients": [0.5, 0.5], "decimate": 2}), tmp_path / "in.wav", tmp_path / "out.wav"
    )
    assert "44100 Hz, but the filter is for 8000 Hz" in done["notes"][0]
    assert (soundfile.info(tmp_path / "out.wav").samplerate, done["samples_out"]) == (22050, 50)


def test_npy_words_values_and_iq(tmp_path):
    for tables, samples in (
        ({}, WORDS[:, 0]),
        ({}, WORDS[:, 0] / 32768),
        ({"fixed": {"iq": True}}, WORDS @ [1, 1j] / 32768),
    ):
        np.save(tmp_path / "in.npy", samples)
        tapwright.run(made(**tables), tmp_path / "in.npy", tmp_path / "out.npy")
        assert np.array_equal(np.load(tmp_path / "out.npy"), made(**tables).model()(samples))


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("8\n-16\n0\n", "6\n-8\n-9\n"),
        ("Scope capture\nTime (s);Volts\n0;0\n1;0,5\n", "0.0\n0.375\n"),
        ("left,right\n8,16\n0,0\n", "6,12\n4,8\n"),
    ],
)
def test_csv_words_or_values(tmp_path, text, wanted):
    (tmp_path / "in.csv").write_text(text, "utf-16")
    tapwright.run(made(), tmp_path / "in.csv", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == wanted


@pytest.mark.parametrize("planes", [(), (3,), (4,)])
def test_png_equals_scipys_convolution(tmp_path, planes):
    kernel, pixels = (
        np.array([[0.5, 0.25, 0], [0, 0.5, -0.125], [0, 0, 0.125]]),
        np.random.default_rng(0).integers(0, 256, (9, 12, *planes), np.uint8),
    )
    Image.fromarray(pixels).save(tmp_path / "in.png")
    tapwright.run(
        made(
            design={"coefficients": kernel},
            fixed={"input": "UQ8.0"},
            image={"width": 12, "height": 9, "border": "mirror"},
        ),
        tmp_path / "in.png",
        tmp_path / "out.png",
    )
    wanted = np.rint(ndimage.convolve(np.atleast_3d(pixels) * 1.0, kernel[..., None], mode="mirror")).clip(0, 255)
    wanted[..., 3:] = np.atleast_3d(pixels)[..., 3:]
    assert np.array_equal(np.atleast_3d(Image.open(tmp_path / "out.png")), wanted)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("in.wav", "RIFF", "not a WAV"),
        ("in.npy", "x", "not a plain"),
        ("in.csv", "", "no samples"),
        ("in.csv", "1\n2\nx\n", "line 3"),
        ("in.csv", "99999", "beyond Q1.15"),
        ("in.mp3", "", "reads and writes"),
    ],
)
def test_a_bad_file_leaves_the_last_output_whole(tmp_path, name, content, words):
    (tmp_path / name).write_text(content)
    (tmp_path / "out.csv").write_text("kept")
    with pytest.raises(tapwright.InputError, match=words):
        tapwright.run(made(), tmp_path / name, tmp_path / "out.csv")
    assert (sorted(path.name for path in tmp_path.iterdir()), (tmp_path / "out.csv").read_text()) == (
        [name, "out.csv"],
        "kept",
    )
