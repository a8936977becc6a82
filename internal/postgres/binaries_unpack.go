package postgres

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ulikunitz/xz"
)

// programMode lets the user that PostgreSQL runs as reach the programs.
const programMode = 0o755

// install unpacks a jar beside home and renames it, so that home is complete if it exists.
func install(jar []byte, home string) error {
	files, err := zip.NewReader(bytes.NewReader(jar), int64(len(jar)))
	if err != nil {
		return err
	}
	names, err := fs.Glob(files, "*.txz")
	if err != nil || len(names) != 1 {
		return errors.Join(errors.New("it does not hold exactly one .txz file"), err)
	}
	packed, err := fs.ReadFile(files, names[0])
	if err != nil {
		return err
	}
	archive, err := xz.NewReader(bytes.NewReader(packed))
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(home), programMode); err != nil {
		return err
	}
	staging, err := os.MkdirTemp(filepath.Dir(home), "download-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(staging) }()
	if err := untar(tar.NewReader(archive), staging); err != nil {
		return err
	}
	if err := os.Chmod(staging, programMode); err != nil {
		return err
	}
	if err := os.Rename(staging, home); !errors.Is(err, fs.ErrExist) { // another process may have won
		return err
	}
	return nil
}

func untar(archive *tar.Reader, dir string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close() //nolint:errcheck // It is only a handle on the folder.
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := writeEntry(root, header, archive); err != nil {
			return err
		}
	}
}

func writeEntry(root *os.Root, header *tar.Header, content io.Reader) error {
	name := filepath.Clean(header.Name)
	if err := root.MkdirAll(filepath.Dir(name), programMode); err != nil {
		return err
	}
	if header.Typeflag == tar.TypeDir {
		return root.MkdirAll(name, programMode)
	}
	// An archive may list a file twice.
	if err := root.RemoveAll(name); err != nil {
		return err
	}
	switch header.Typeflag {
	case tar.TypeSymlink:
		return root.Symlink(header.Linkname, name)
	case tar.TypeReg:
		data, err := io.ReadAll(content)
		if err != nil {
			return err
		}
		return root.WriteFile(name, data, header.FileInfo().Mode().Perm())
	default:
		return fmt.Errorf("%s is not a file, a folder or a symbolic link", name)
	}
}
