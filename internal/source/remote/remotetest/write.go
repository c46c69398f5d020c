package remotetest

import (
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// leastPart is the least size that S3 allows for any part but the last.
const leastPart = 5 << 20

// An upload is a multipart upload that is neither complete nor aborted.
type upload struct {
	path  string
	parts map[int][]byte
}

// Uploads returns the number of those.
func (s *Server) Uploads() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.uploads)
}

// write serves PUT, POST and DELETE.
func (s *Server) write(w http.ResponseWriter, r *http.Request, path string) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		Refuse(w, http.StatusBadRequest, "IncompleteBody")
		return
	}
	if sum := r.Header.Get("X-Amz-Content-Sha256"); len(sum) == 2*sha256.Size && sum != fmt.Sprintf("%x", sha256.Sum256(body)) {
		Refuse(w, http.StatusBadRequest, "XAmzContentSHA256Mismatch")
		return
	}
	query := r.URL.Query()
	id := query.Get("uploadId")
	s.mu.Lock()
	defer s.mu.Unlock()
	_, exists := s.objects[path]
	switch u := s.uploads[id]; {
	case r.Method == http.MethodPost && query.Has("uploads"):
		s.serial++
		s.uploads[strconv.Itoa(s.serial)] = &upload{path, map[int][]byte{}}
		fmt.Fprintf(w, "<InitiateMultipartUploadResult><UploadId>%d</UploadId></InitiateMultipartUploadResult>", s.serial)
	case id != "" && (u == nil || u.path != path):
		Refuse(w, http.StatusNotFound, "NoSuchUpload")
	case r.Method == http.MethodDelete && u != nil:
		delete(s.uploads, id)
		w.WriteHeader(http.StatusNoContent)
	case r.Method == http.MethodDelete:
		delete(s.objects, path)
		w.WriteHeader(http.StatusNoContent)
	case r.Method == http.MethodPut && u != nil:
		number, _ := strconv.Atoi(query.Get("partNumber"))
		u.parts[number] = body
		w.Header().Set("Etag", tagOf(body))
	case exists && r.Header.Get("If-None-Match") == "*":
		Refuse(w, http.StatusPreconditionFailed, "PreconditionFailed")
	case r.Method == http.MethodPut:
		s.objects[path] = object{body, tagOf(body)}
		w.Header().Set("Etag", tagOf(body))
	case r.Method == http.MethodPost && u != nil:
		s.complete(w, id, body)
	default:
		Refuse(w, http.StatusNotImplemented, "NotImplemented")
	}
}

func (s *Server) complete(w http.ResponseWriter, id string, request []byte) {
	var list struct {
		Part []struct {
			PartNumber int
			ETag       string
		}
	}
	if xml.Unmarshal(request, &list) != nil || len(list.Part) == 0 {
		Refuse(w, http.StatusBadRequest, "MalformedXML")
		return
	}
	u := s.uploads[id]
	var data []byte
	for i, listed := range list.Part {
		part, ok := u.parts[listed.PartNumber]
		switch {
		case !ok || strings.Trim(tagOf(part), `"`) != strings.Trim(listed.ETag, `"`):
			Refuse(w, http.StatusBadRequest, "InvalidPart")
		case i > 0 && listed.PartNumber <= list.Part[i-1].PartNumber:
			Refuse(w, http.StatusBadRequest, "InvalidPartOrder")
		case i < len(list.Part)-1 && len(part) < leastPart:
			Refuse(w, http.StatusBadRequest, "EntityTooSmall")
		default:
			data = append(data, part...)
			continue
		}
		return
	}
	tag := fmt.Sprintf(`%s-%d"`, strings.TrimSuffix(tagOf(data), `"`), len(list.Part))
	s.objects[u.path] = object{data, tag}
	delete(s.uploads, id)
	fmt.Fprintf(w, "<CompleteMultipartUploadResult><ETag>%s</ETag></CompleteMultipartUploadResult>", tag)
}

func (s *Server) listUploads(w http.ResponseWriter, bucket, prefix string) {
	type entry struct {
		Key string
		ID  string `xml:"UploadId"`
	}
	var page struct {
		XMLName xml.Name `xml:"ListMultipartUploadsResult"`
		Upload  []entry
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, id := range slices.Sorted(maps.Keys(s.uploads)) {
		if key, ok := strings.CutPrefix(s.uploads[id].path, bucket+"/"); ok && strings.HasPrefix(key, prefix) {
			page.Upload = append(page.Upload, entry{key, id})
		}
	}
	_ = xml.NewEncoder(w).Encode(page) // the client may be gone
}
